"""A finished fit as users hold it."""

from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING

from transitfit3.report import latex, terminal
from transitfit3.results.record import Record
from transitfit3.support import files
from transitfit3.support.errors import InputError, suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Record):
    """A finished fit, from `Fitter.run` or `Result.load`. Printing it gives a short table.

    Attributes
    ----------
    summary : dict
        The content of summary.json.
    posterior : astropy.table.Table
        Samples of every quantity, in columns such as 'b.radius_ratio' and 'kepler.h1_prime'.
    lightcurve : astropy.table.Table
        The points in the windows, with the best-fitting model.
    transits : astropy.table.Table
        A row for each transit, with its own time where that was fitted.
    profiles : astropy.table.Table
        The fitted and theoretical intensity against μ.
    config : dict
        Every setting of the fit.
    """

    @property
    def converged(self) -> bool:
        """Whether the chain met its goals, with every planet detected."""
        return bool(self.summary["sampler"]["converged"])

    @property
    def warnings(self) -> list[str]:
        """The reasons to doubt the fit."""
        return list(self.summary["warnings"])

    def plot(self, name: str = "folded") -> "Figure":
        """Draw a figure: 'folded', 'transits', 'limb_darkening', 'residuals', 'corner' or 'traces'.

        A fit with transit_times also has 'timing'.
        """
        from transitfit3.report import figures

        if name not in (names := figures.available(self)):
            raise InputError(f"This result has no figure '{name}'. {suggest(name, names)}")
        return figures.draw(self, name)

    def write_report(self, folder: str | Path) -> None:
        """Write report.html, parameters.tex and the figures into a folder, replacing any there."""
        self._write_report(Path(folder), None)

    def _write_report(self, folder: Path, helper: Executor | None) -> None:
        from transitfit3.report import figures, page

        folder.mkdir(parents=True, exist_ok=True)
        files.write(folder / "parameters.tex", latex.table(self.summary))
        images = figures.write_all(self, folder, helper)
        files.write(folder / "report.html", page.report(self.summary, images))

    def __repr__(self) -> str:
        return terminal.digest(self.summary)
