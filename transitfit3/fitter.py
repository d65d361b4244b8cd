"""A whole fit: from settings to a stored result."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from astropy.time import Time
from astropy.units import Quantity
from tqdm import tqdm

from transitfit3 import files
from transitfit3.config.document import Document
from transitfit3.config.schema import Config
from transitfit3.config.schema import Sampler as SamplerSettings
from transitfit3.config.validate import load
from transitfit3.errors import InputError
from transitfit3.inference.defaults import resolve
from transitfit3.inference.likelihood import Likelihood
from transitfit3.inference.posterior import Posterior
from transitfit3.inference.problem import Problem
from transitfit3.inference.sampler import Chain, Sampler
from transitfit3.lightcurves import tables
from transitfit3.lightcurves.observations import Observations
from transitfit3.log import Log, logger
from transitfit3.report import OUTPUTS
from transitfit3.result import Result
from transitfit3.results import analysis, checkpoint, record
from transitfit3.results.folder import claimed, refuse_to_replace
from transitfit3.transit.planet import Planet

#: At the default max_steps, a fit that shows no transit stops here: it would never converge.
_STEPS_ON_NOISE = 2000
#: The summary is first here, to be deleted first, and is written last: it marks a finished result.
_FILES = (
    record.SUMMARY,
    checkpoint.NAME,
    record.CONFIG,
    *(f"{n}.ecsv" for n in record.TABLES),
    *OUTPUTS,
)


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
    def _of(cls, document: Document) -> Self:
        fitter = cls.__new__(cls)
        fitter._open(document)
        return fitter

    def _open(self, document: Document) -> None:
        self._document, self._given, self._log = document, load(document), Log()

    @property
    def likelihood(self) -> Likelihood:
        """The likelihood of the points that the fit uses, for another sampler."""
        return Likelihood._of(self._problem.evaluator, self._problem.space.fixed)

    @property
    def best_fit(self) -> dict[str, float]:
        """The parameters at the posterior's peak, by the names that `likelihood` takes."""
        values = self._problem.space.named(self._problem.best)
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
        folder, origin = Path(output), self._origin
        self._spare_inputs(folder)
        with claimed(folder):
            chain = self._checkpoint(folder) if resume else None
            if not (chain or overwrite):
                ours = [folder / name for name in _FILES if not (resume and name == record.CONFIG)]
                refuse_to_replace(ours, "Go on with --resume, replace it with --overwrite")
            if chain and self._has_finished_in(folder):
                logger.info("The fit in %s is already finished.", folder)
                result = Result.load(folder)
                if report and not (folder / "report.html").exists():
                    result.write_report(folder)
                return result
            problem = self._problem  # any fault of the input shows before anything is deleted
            if chain:
                self._log.note(f"Resumed from the checkpoint at step {len(chain)}.")
            for name in _FILES:
                if not (chain and name == checkpoint.NAME):
                    (folder / name).unlink(missing_ok=True)
            record.write_config(folder, self._repeatable(folder))
            result = sample(problem, chain, lambda c: checkpoint.write(folder, c, origin), progress)
            result._write_tables(folder)
            if report:
                result.write_report(folder)
            result._write_summary(folder)
        return result

    @cached_property
    def _resolved(self) -> tuple[Config, Observations]:
        given = self._given
        with self._document.placing_errors():
            data = Observations(given.lightcurves, given.star, given.planets[0].t0.guess, self._log)
            return resolve(given, data, self._log), data

    @cached_property
    def _problem(self) -> Problem:
        with self._document.placing_errors():
            return Problem(*self._resolved, self._log)

    @cached_property
    def _origin(self) -> checkpoint.Fingerprint:
        return checkpoint.fingerprint(*self._resolved)

    def _spare_inputs(self, folder: Path) -> None:
        ours = {(folder / name).resolve() for name in _FILES}
        for path in (Path(text) for entry in self._given.lightcurves for text in entry.path):
            if path in ours:
                raise InputError(
                    f"{path}: this input would be replaced by a result. Choose another --output."
                )

    def _checkpoint(self, folder: Path) -> Chain | None:
        if not (folder / checkpoint.NAME).exists():
            return None
        chain, stored = checkpoint.read(folder)
        changed = [part for part, digest in self._origin.items() if digest != stored.get(part)]
        if self._given.sampler.walkers not in (None, chain.samples.shape[1]):
            changed.append("walkers")
        if changed:
            raise InputError(
                f"{folder}: cannot resume, as these have changed since the chain began:"
                f" {', '.join(changed)}. Restore them (see {record.CONFIG} there), or start afresh"
                " with --overwrite."
            )
        return chain

    def _has_finished_in(self, folder: Path) -> bool:
        if not ((folder / record.SUMMARY).exists() and self._checkpoint(folder)):
            return False
        done, asked = record.read_summary(folder)["sampler"], self._given.sampler
        enough = done["converged"] and done["min_ess"] >= asked.min_ess
        return bool(enough or (not done["converged"] and asked.max_steps <= done["max_steps"]))

    def _repeatable(self, folder: Path) -> dict[str, Any]:
        """The resolved settings, with any data from memory saved for them to name."""
        config = self._problem.config
        settings = config.model_dump(mode="json", exclude_none=True)
        for number, (entry, own) in enumerate(
            zip(config.lightcurves, settings["lightcurves"], strict=True)
        ):
            if entry.data is not None:
                own["path"] = [f"input-{number + 1}.ecsv"]
                files.write_table(folder / own["path"][0], tables.to_table(entry.data))
        return settings


def sample(
    problem: Problem,
    chain: Chain | None = None,
    keep: Callable[[Chain], None] = lambda chain: None,
    progress: bool = True,
) -> Result:
    """Sample a problem, from the start or from a chain. `keep` is given the chain as it grows."""
    settings = problem.config.sampler
    posterior = Posterior(problem.space) if settings.prior_only else problem.posterior
    sampler, limit = Sampler(posterior, settings.seed, settings.min_ess), settings.max_steps
    with problem.working():
        if limit == SamplerSettings().max_steps and not (
            settings.prior_only or analysis.is_detected(problem)
        ):
            limit = _STEPS_ON_NOISE
            problem.log.note(
                f"No transit is detected, so sampling stops at {limit:,} steps. To go on, change"
                " sampler.max_steps."
            )
        with _watching(keep, len(chain or ()), progress) as watch:
            chain = sampler.run(chain or problem.start, limit, watch)
        return Result(**vars(analysis.analyse(problem, sampler, chain)))


@contextmanager
def _watching(
    keep: Callable[[Chain], None], done: int, progress: bool
) -> Iterator[Callable[[Chain, int], None]]:
    """Show progress, and keep the chain: every second or so, at the end, and on Ctrl-C."""
    latest, due = None, 0.0

    def watch(chain: Chain, goal: int) -> None:
        nonlocal latest, due
        latest, bar.total = replace(chain), goal
        bar.update(len(chain) - bar.n)
        if (began := time.monotonic()) >= due:
            keep(latest)
            due = began + max(1, 20 * (time.monotonic() - began))

    with tqdm(
        desc="Sampling", unit=" steps", initial=done, disable=not progress, mininterval=0.5
    ) as bar:
        try:
            yield watch
        finally:
            if latest:
                keep(latest)
        bar.total = bar.n


def _as_settings(planet: Any) -> Any:
    """A Planet as starting values, and astropy's times and lengths of time in days."""
    if isinstance(planet, Planet):
        start = asdict(planet) | {"duration": planet.duration}
        circular = () if planet.eccentricity else ("eccentricity", "omega")
        return {
            key: value for key, value in start.items() if key not in ("a_over_rstar", *circular)
        }
    return (
        {key: _in_days(value) for key, value in planet.items()}
        if isinstance(planet, dict)
        else planet
    )


def _in_days(value: Any) -> Any:
    if isinstance(value, Time):
        return value.tdb.jd
    return (
        value.to_value("d")
        if isinstance(value, Quantity) and value.unit.is_equivalent("d")
        else value
    )
