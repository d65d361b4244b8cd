"""What a table expects of one star."""

from dataclasses import dataclass

import numpy as np

from transitfit3.support.arrays import Array
from transitfit3.support.log import Log
from transitfit3.theory.grid import Grid


@dataclass(frozen=True)
class Theory:
    """A table, and the star's (Teff, log g, [M/H]): the best values, and draws that it covers."""

    grid: Grid
    star: Array
    draws: Array

    @classmethod
    def of(cls, grid: Grid, star: Array, draws: Array, log: Log) -> "Theory":
        """Raises an InputError that says why, if the table has nothing for this star."""
        grid.profile(star)
        covered = grid.covers(draws)
        if covered.mean() < 0.99:
            log.note(
                f"{1 - covered.mean():.0%} of the star's uncertainty lies off the {grid.name} grid,"
                " and is left out of the theory's."
            )
        return cls(grid, star, np.vstack([star, star, draws[covered]]))
