"""An umbrella: a weight that raises the tails of a density, so that particles visit them more.

A system's limb darkening has a rare corner in which every planet's orbit must be just so. A
proposal that has seen few samples there fits it badly, and a walker that finds it sticks. Samples
from under an umbrella (Torrie & Valleau 1977) show the proposal that corner.
"""

import numpy as np

from transitfit3.support.arrays import FloatArray, location_and_shape

#: The weight is (1 + d²) to this power, for the mean square d² of the whitened columns.
_POWER = 2
#: It grows no further beyond this d², so that even heavy tails keep a finite mass.
_FURTHEST = 8


class Umbrella:
    """A log weight that grows with the distance from the middle of some samples, in some columns.

    The samples, and the points that it is called with, are by (point, coordinate).
    """

    def __init__(self, samples: FloatArray, columns: list[int]) -> None:
        self._centre, scale, factor = location_and_shape(samples[:, columns])
        self._columns, self._whitening = columns, np.linalg.inv(factor) / scale

    def __call__(self, points: FloatArray) -> FloatArray:
        white = (points[:, self._columns] - self._centre) @ self._whitening.T
        return np.asarray(_POWER * np.log1p(np.minimum((white**2).mean(axis=1), _FURTHEST)))
