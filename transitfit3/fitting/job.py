"""One fit's stages, from its settings to a stored result. `Fitter` is its public face.

Commands and studies that need a stage itself, such as the best fit, use this class.
"""

import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

from astropy.time import Time

from transitfit3.config.document import Document
from transitfit3.config.schema import Config
from transitfit3.config.validate import load
from transitfit3.fitting import fingerprint, storage
from transitfit3.fitting.defaults import resolve
from transitfit3.fitting.earlier_defaults import as_earlier_releases, without_systematics
from transitfit3.fitting.output import OutputFolder, began_with, with_origin
from transitfit3.fitting.result import Result
from transitfit3.fitting.steps import Prepared, continuing, finish, prepare
from transitfit3.fitting.user_code import UserCode
from transitfit3.lightcurves.observations import Observations
from transitfit3.support import swap
from transitfit3.support.errors import InputError
from transitfit3.support.files import at_home
from transitfit3.support.log import Log
from transitfit3.support.progress import phase, shown
from transitfit3.transit.planet import Planet
from transitfit3.transit.planet_flux import PHASE_CURVE, QUANTITIES


class Resolved(NamedTuple):
    """A fit's data, and its settings with every default spelt out."""

    config: Config
    data: Observations


class FitJob:
    """The work of one fit. Each stage is done when it is first needed, and then kept.

    Attributes
    ----------
    document : Document
        The settings as they were written, with their line numbers.
    given : Config
        The settings, checked, before any default is filled in.
    log : Log
    """

    def __init__(self, document: Document, user_code: UserCode | None = None) -> None:
        self.document, self.user_code, self.log = document, user_code or UserCode(), Log()
        checked = load(document)
        with document.placing_errors():
            self.given = self.user_code.stated_in(checked)

    @classmethod
    def from_arguments(
        cls, lightcurves: Any, planets: Any, settings: dict[str, Any], user_code: UserCode
    ) -> Self:
        """The fit that the arguments of `Fitter` describe."""
        starts = [_as_settings(p) for p in (planets if isinstance(planets, list) else [planets])]
        if hasattr(lightcurves, "stitch"):  # a collection of lightkurve's, from one instrument
            lightcurves = lightcurves.stitch()
        return cls(Document({"lightcurves": lightcurves, "planets": starts} | settings), user_code)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], user_code: UserCode | None = None) -> Self:
        """The fit that a YAML file describes."""
        return cls(Document.read(swap.latest(at_home(path))), user_code)

    @cached_property
    def resolved(self) -> Resolved:
        """The first stage: the data are read, and the defaults filled in."""
        return self._resolve(self.given, self.log)

    def _resolve(self, given: Config, log: Log) -> Resolved:
        with phase("Reading the light curves"), self.document.placing_errors():
            data = Observations(given.lightcurves, given.star, given.planets[0].t0.guess, log)
            return Resolved(resolve(given, data, log), data)

    @cached_property
    def prepared(self) -> Prepared:
        """The second stage: the best fit, with its windows, outliers and noise models settled."""
        config, data = self.resolved
        with phase("Searching for the best fit"), self.document.placing_errors():
            return prepare(config, data, self.user_code, self.log)

    def run(
        self,
        output: str | os.PathLike[str] | None = None,
        *,
        resume: bool = False,
        overwrite: bool = False,
        report: bool = True,
        progress: bool = True,
        announce: Callable[[Result], None] = lambda result: None,
        helper: Executor | None = None,
        draft: Path | None = None,
    ) -> Result:
        """The last stage: sample, and store the result. Most arguments are those of `Fitter.run`.

        `announce` is given the result as soon as it is known, before it is written. A `helper` is
        another process, which draws the figures. With a `draft`, a new result is left there, and
        `output` keeps the earlier one.
        """
        if resume and overwrite:
            raise InputError(
                "Resuming keeps the earlier fit and overwriting discards it. Choose one."
            )
        with shown(progress):
            if (output := output or self.given.output) is None:
                return self._run_in_memory()
            folder = self.output_in(at_home(output), resume, draft)
            if not draft:
                storage.refuse_part_of_spectrum(folder.folder)
            with storage.holding(folder.folder):
                if resume and folder.is_finished(lambda: self.prepared):
                    return folder.load_finished(report, announce)
                if chain := folder.open(resume=resume, overwrite=overwrite):
                    self.log.note(f"Resumed from the checkpoint at step {len(chain)}.")
                with folder.searching(overwrite=overwrite):
                    prepared = continuing(self.prepared, chain) if chain else self.prepared
                folder.begin(prepared, keeping_chain=bool(chain))
                result = finish(prepared, chain, folder.save_chain)
                announce(result)
                return folder.finish(result, report, helper)

    def is_finished_in(self, folder: Path, draft: Path | None = None) -> bool:
        """Whether `run` would have nothing to sample, if it resumed in this folder."""
        return self.output_in(folder, True, draft).is_finished(lambda: self.prepared)

    def output_in(self, folder: Path, resume: bool, draft: Path | None = None) -> OutputFolder:
        """This fit's place in a folder. An earlier release's fit is resumed with its defaults."""
        if resume:
            self._forget_instruments_if_stored_without(folder)
        config, data = self.resolved
        for earlier, how in as_earlier_releases(config) if resume else ():
            if earlier != config and not began_with(folder, config) and began_with(folder, earlier):
                self.log.note(f"The fit being resumed took {how}, so this one does.")
                self.resolved = Resolved(earlier, data)
                vars(self).pop("prepared", None)
                break
        return OutputFolder(folder, *self.resolved, self.user_code, draft)

    def _forget_instruments_if_stored_without(self, folder: Path) -> None:
        """Read the data again with `systematics: none`, if the folder's fit was begun so."""
        config, data = self.resolved
        if not any(curve.systematics for curve in data.curves) or began_with(folder, config):
            return
        plain = self._resolve(without_systematics(self.given), log := Log(quiet=True))
        candidates = [plain.config, *(earlier for earlier, _ in as_earlier_releases(plain.config))]
        if any(began_with(folder, candidate) for candidate in candidates):
            self.log.notes[:], self.log.warnings[:] = log.notes, log.warnings
            self.log.note("The fit being resumed had systematics: none, so this one does.")
            self.resolved = plain
            vars(self).pop("prepared", None)

    def _run_in_memory(self) -> Result:
        inputs, prepared = storage.inputs_of(self.given), self.prepared
        origin = fingerprint.completed(fingerprint.of_fit(*self.resolved), prepared)
        return with_origin(finish(prepared), origin, inputs)


def _as_settings(planet: Any) -> Any:
    """A planet's config keys. A Planet gives starting values, and a Time a Julian date."""
    if isinstance(planet, dict):
        return {key: v.tdb.jd if isinstance(v, Time) else v for key, v in planet.items()}
    if not isinstance(planet, Planet):
        return planet
    start = asdict(planet) | {"duration": planet.duration}
    unused = {"a_over_rstar", *(() if planet.eccentricity else ("eccentricity", "omega"))}
    unused |= {"star_radius", *(key for key in QUANTITIES if not start[key])}
    start = {key: value for key, value in start.items() if key not in unused}
    flags = {"occultation": start.keys() & QUANTITIES, "phase_curve": start.keys() & PHASE_CURVE}
    return start | {key: True for key, terms in flags.items() if terms}
