"""The limb darkening that a model-atmosphere table predicts for one star."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from transitfit3.limb_darkening.profile import UNIT_CHANGES, LimbDarkening
from transitfit3.support.arrays import FloatArray
from transitfit3.support.log import Log
from transitfit3.theory.between_bands import ApproximateGrid
from transitfit3.theory.grid import TABULATED, Grid, matched
from transitfit3.theory.published import fitted
from transitfit3.theory.tables import grid_for, tables_of

#: How many draws are given in a law that the tables lack, as each takes a fit.
_MATCHED_DRAWS = 200


@dataclass(frozen=True)
class Theory:
    """A model-atmosphere table, and a star's (Teff in K, log g, [M/H]) to look up in it."""

    grid: Grid
    star: FloatArray  # (3,): the best values
    draws: FloatArray  # (draw, 3): samples of their uncertainty, all of which the table covers
    band: str | None = None  # the passband, by which other tables are found

    @classmethod
    def of(
        cls, grid: Grid, star: FloatArray, draws: FloatArray, log: Log, band: str | None = None
    ) -> "Theory":
        """Pair a table with a star, keeping the draws that it covers and noting any limits.

        Raises an InputError that says why, if the table does not cover the star itself.
        """
        grid.profile(star)
        covered = grid.covers(draws)
        if covered.mean() < 0.99:
            log.note(
                f"{1 - covered.mean():.0%} of the star's uncertainty lies off the {grid.name} grid,"
                " and is left out of the theory's."
            )
        if grid.is_solar and star[2]:
            log.note(f"{grid.name} has solar composition alone, so the star's [Fe/H] is not used.")
        # The star itself comes twice, so that there are always at least two draws.
        return cls(grid, star, np.vstack([star, star, draws[covered]]), band)

    @cached_property
    def approximation_error(self) -> FloatArray | None:
        """The error of h′₁ and h′₂ from interpolating in wavelength; None in a table's own band."""
        return self.grid.error(self.star) if isinstance(self.grid, ApproximateGrid) else None

    def profiles(self, law: str = "sing") -> LimbDarkening:
        """Draws of the profile, from the star's uncertainty and any `approximation_error`."""
        is_tabulated = law in TABULATED
        draws = self.draws if is_tabulated else self.draws[:_MATCHED_DRAWS]
        drawn = self.grid.profile(draws, law if is_tabulated else "sing")
        if (error := self.approximation_error) is not None:
            normal = np.random.default_rng(1).normal(size=(len(draws), 2))
            changes = error * (normal - normal.mean(axis=0)) / normal.std(axis=0) @ UNIT_CHANGES
            moved = np.array([*drawn.coefficients.values()]) + fitted(changes, drawn.law).T
            drawn = LimbDarkening(*moved, law=drawn.law)
        return drawn if is_tabulated else matched(drawn, law)

    def with_others(self) -> list["Theory"]:
        """This theory, and then that of each other table that has the band and covers the star."""
        grids = (grid_for(self.band, key) for key in tables_of(self.band))
        others = [grid for grid in grids if grid.name != self.grid.name and grid.covers(self.star)]
        quiet = Log(quiet=True)
        draws = self.draws[:1000]
        return [self, *(self.of(grid, self.star, draws, quiet, self.band) for grid in others)]
