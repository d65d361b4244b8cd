"""A whole fit: from settings to a stored result."""

import os
from concurrent.futures import Executor
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from astropy.time import Time
from astropy.units import Quantity

from transitfit3.config.document import Document
from transitfit3.config.schema import Config
from transitfit3.config.validate import load
from transitfit3.fitting.defaults import resolve
from transitfit3.fitting.likelihood import Likelihood
from transitfit3.fitting.output import Output, fingerprint
from transitfit3.fitting.result import Result
from transitfit3.fitting.sampling import sample
from transitfit3.fitting.steps import Prepared, prepare
from transitfit3.lightcurves.observations import Observations
from transitfit3.support.errors import InputError
from transitfit3.support.folder import claimed
from transitfit3.support.log import Log, logger
from transitfit3.transit.planet import Planet


class Fitter:
    """Finds the transits, clips outliers and samples the posterior until it has converged.

    Parameters
    ----------
    lightcurves
        A path, an astropy Table or TimeSeries, a lightkurve object or a tuple (time, flux, error);
        a dict of a light curve's config keys, with one of those as 'data'; or a list of these.
    planets
        A dict of a planet's config keys, a Planet to start from, or a list of these.
    **settings
        The config's other keys: name, star, limb_darkening, sampler and output.

    Examples
    --------
    >>> result = Fitter((time, flux), {"period": 3.2347, "t0": 121.487}).run()  # doctest: +SKIP
    """

    def __init__(self, lightcurves: Any, planets: Any, **settings: Any) -> None:
        listed = planets if isinstance(planets, list) else [planets]
        starts = [_as_settings(planet) for planet in listed]
        if hasattr(lightcurves, "stitch"):  # a collection of lightkurve's, from one instrument
            lightcurves = lightcurves.stitch()
        self._open(Document({"lightcurves": lightcurves, "planets": starts} | settings))

    @classmethod
    def from_config(cls, path: str | os.PathLike[str]) -> Self:
        """The fit that a YAML file describes."""
        return cls._of(Document.read(Path(path)))

    @classmethod
    def _of(cls, document: Document, helper: Executor | None = None) -> Self:
        fitter = cls.__new__(cls)
        fitter._open(document, helper)
        return fitter

    def _open(self, document: Document, helper: Executor | None = None) -> None:
        self._helper = helper  # another process, to draw some of the figures
        self._document, self._given, self._log = document, load(document), Log()

    @property
    def likelihood(self) -> Likelihood:
        """The likelihood of the points that the fit uses, for another sampler."""
        return Likelihood._of(self._problem.best.likelihood, self._problem.best.space.fixed)

    @property
    def best_fit(self) -> dict[str, float]:
        """The parameters at the posterior's peak, by the names that `likelihood` takes."""
        values = self._problem.best.space.named(self._problem.best.parameters)
        return {name: float(values[name]) for name in self.likelihood.names}

    def run(
        self,
        output: str | os.PathLike[str] | None = None,
        *,
        resume: bool = False,
        overwrite: bool = False,
        report: bool = True,
        progress: bool = True,
    ) -> Result:
        """Sample the posterior. Check the result's `converged` and `warnings`.

        Parameters
        ----------
        output : path, optional
            The folder for the results. Default: the config's; with neither, nothing is written.
        resume : bool
            Go on from the folder's checkpoint, if it has one.
        overwrite : bool
            Replace an earlier fit in the folder.
        report : bool
            Write the figures, report.html and parameters.tex too.
        progress : bool
            Show a progress bar.
        """
        if resume and overwrite:
            raise InputError(
                "Resuming keeps the earlier fit and overwriting discards it. Choose one."
            )
        if (output := output or self._given.output) is None:
            return sample(self._problem, progress=progress)
        folder, target = Path(output), self._output(Path(output))
        with claimed(folder):
            chain = target.chain() if resume else None
            if not (chain or overwrite):
                target.require_empty(but_for_config=resume)
            if chain and target.is_finished():
                logger.info("The fit in %s is already finished.", folder)
                result = Result.load(folder)
                if report and not (folder / "report.html").exists():
                    result.write_report(folder)
                return result
            problem = self._problem  # any fault of the input shows before anything is deleted
            if chain:
                self._log.note(f"Resumed from the checkpoint at step {len(chain)}.")
            target.begin(problem.config, keeping_chain=bool(chain))
            result = sample(problem, chain, target.keep, progress)
            result._write_tables(folder)
            if report:
                result._write_report(folder, self._helper)
            result._write_summary(folder)
        return result

    @cached_property
    def _resolved(self) -> tuple[Config, Observations]:
        given = self._given
        with self._document.placing_errors():
            data = Observations(given.lightcurves, given.star, given.planets[0].t0.guess, self._log)
            return resolve(given, data, self._log), data

    @cached_property
    def _problem(self) -> Prepared:
        with self._document.placing_errors():
            return prepare(*self._resolved, self._log)

    def _output(self, folder: Path) -> Output:
        return Output(folder, self._given, fingerprint(*self._resolved))


def _as_settings(planet: Any) -> Any:
    """A Planet as starting values, and astropy's times and lengths of time in days."""
    if isinstance(planet, dict):
        return {key: _in_days(value) for key, value in planet.items()}
    if not isinstance(planet, Planet):
        return planet
    start = asdict(planet) | {"duration": planet.duration}
    unused = {"a_over_rstar", *(() if planet.eccentricity else ("eccentricity", "omega"))}
    return {key: value for key, value in start.items() if key not in unused}


def _in_days(value: Any) -> Any:
    if isinstance(value, Time):
        return value.tdb.jd
    is_length = isinstance(value, Quantity) and value.unit.is_equivalent("d")
    return value.to_value("d") if is_length else value
