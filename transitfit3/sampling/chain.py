"""The walkers' paths: the sampler's whole state, as plain data."""

from dataclasses import dataclass

import numpy as np

from transitfit3.support.arrays import Array

#: Fewer steps than this after burn-in are too few to summarise.
_FEWEST = 50


@dataclass
class Chain:
    """The free parameters by (step, walker, parameter). The first `burn` steps are burn-in."""

    names: list[str]
    samples: Array
    log_probability: Array
    accepted: Array  # by walker
    burn: int
    replaced: int = 0  # stuck walkers
    seconds: float = 0.0

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def kept(self) -> Array:
        """The steps after burn-in; of a chain cut short before then, the later half."""
        return self.samples[self.discard :]

    @property
    def discard(self) -> int:
        """How many steps `kept` leaves out."""
        return self.burn if len(self) >= self.burn + _FEWEST else len(self) // 2

    def thinned(self, rows: int) -> Array:
        """About this many samples, from steps spread evenly over those kept."""
        steps, walkers, size = self.kept.shape
        chosen = np.unique(np.linspace(steps - 1, 0, -(-rows // walkers)).astype(int))
        return self.kept[chosen].reshape(-1, size)
