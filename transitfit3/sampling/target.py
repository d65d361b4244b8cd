"""All that the sampler knows of what it samples."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from transitfit3.support.arrays import Array


class Coordinates(Protocol):
    """The map between parameters, which are stored, and the coordinates that walkers move in."""

    names: list[str]
    blocks: list[list[int]]  # columns that are nearly independent of the rest

    def parameters(self, coordinates: Array) -> Array: ...

    def coordinates(self, parameters: Array) -> Array: ...

    def plateaus(
        self, samples: Array, block: list[int], random: np.random.Generator
    ) -> Iterable[Array]: ...
