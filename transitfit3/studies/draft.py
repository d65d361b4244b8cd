"""`transitfit3 init`: drafting a first, commented config for some light curves."""

import math
import os
import re
import textwrap
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from transitfit3.catalogue import lookup
from transitfit3.catalogue.tepcat import ListedPlanet
from transitfit3.config.named_planets import star_settings
from transitfit3.config.schema import LightCurveConfig, StarConfig
from transitfit3.fitting.listed_planets import first_elsewhere
from transitfit3.lightcurves.interpret import UNKNOWN_BAND
from transitfit3.lightcurves.lightcurve import LightCurve
from transitfit3.lightcurves.observations import Observations, curves_of
from transitfit3.readers import missions
from transitfit3.readers.sheet import Sheet
from transitfit3.studies import first_planets
from transitfit3.studies.first_planets import FirstPlanet
from transitfit3.studies.recognition import recognise
from transitfit3.support.log import Log

_UNITS = {"teff": "K", "logg": "log10 of cm/s^2", "feh": "[Fe/H]", "radius": "solar radii"}
_UNITS |= {"ra": "degrees", "dec": "degrees"}
#: The stars that each of Kepler's missions observed, by their names. TESS is asked for the rest.
_OBSERVED_BY = {"kepler": r"Kepler-.*|KOI-.*|TrES-2|HAT-P-(7|11)", "k2": r"K2-.*|EPIC .*"}
#: Days. No site on the ground sees a star for so long with no longer gap than this.
_UNBROKEN, _GAP = 2.0, 0.1
_SHARED_DENSITY = """\
  # The planets cross one star, so they share its density. That sets their durations, and rules out
  # most grazing orbits. It is fitted, under a wide prior, and takes the orbits as circular. To give
  # each planet its own, delete the next line and restore any durations below.
  density: {:.3g} # g/cm^3"""
_ENDING = """\
limb_darkening:
  law: sing # or linear, quadratic, square-root, power-2, four-parameter
  prior: kipping # or physical, theory, fixed
sampler:
  seed: 1
"""


@dataclass(frozen=True)
class Hints:
    """What the user says of a star's planets. The defaults say nothing."""

    planet: str | None = None  # the name of one, or of the star
    period: float | None = None  # of one, in days
    planets: int = 1  # how many a search is to seek
    must_search: bool = False  # even if the catalogue has the star
    catalogue: Path | None = None  # the folder of a newer copy
    folder_name: str | None = None  # which may be the star's


def draft(
    entries: list[LightCurveConfig], star: StarConfig, hints: Hints, folder: Path, log: Log
) -> str:
    """The YAML of a config for some light curves, with paths that are relative to `folder`.

    A star that the catalogue has gets all its planets from there. For any other the data are
    searched. With no light curves, the config downloads those of the planet that is named.
    """
    catalogue = lookup.load(hints.catalogue)
    system = []
    if hints.planet:
        named = catalogue.require(hints.planet)[0]
        system = sorted(catalogue.system_of(named), key=lambda planet: planet is not named)
    if entries:
        data, of_files = _read(entries, star, system)
        sheets, bands = [c.sheet for c in data.curves], _bands_by_cadence(data.curves, log)
        if star.ra is not None and star.dec is not None:
            stated = {"ra": star.ra, "dec": star.dec}
            sheets.append(Sheet("--ra and --dec", {}, star=stated))
        if system and (elsewhere := first_elsewhere(sheets, system[0].ra, system[0].dec)):
            log.warn(f"These may not be light curves of {system[0].star}: {elsewhere}.")
        if not (system or hints.must_search):
            system = recognise(sheets, catalogue, log, hints.folder_name)
        if bands or (system and data.time_label != "BJD_TDB"):
            entries = [
                entry.model_copy(update={"band": bands.get(n, entry.band)})
                for n, entry in enumerate(entries)
            ]
            data, of_files = _read(entries, star, system)
        log.repeat(of_files)
        planets = _planets(data, system, hints, log)
        name = next(filter(None, (sheet.target for sheet in sheets)), Path(sheets[0].source).stem)
        headers, time_label = data.star, data.time_label
        lightcurves = _lightcurves(entries, data.curves, folder)
    else:
        planets, lightcurves = first_planets.listed(system, [], log), _download(system[0].star)
        name, headers, time_label = "", {}, "BJD_TDB"

    name = _printable(system[0].star if system else name)[:150].strip() or "Transit fit"
    density = first_planets.shared_density(planets, system)
    newer = hints.catalogue and os.path.relpath(hints.catalogue, folder)
    lines = [
        *_comment("Written by transitfit3 init. Paths are relative to this file."),
        *(line for warning in log.warnings for line in _comment(f"WARNING: {warning}")),
        f"name: {_quoted(name if planets[0].is_period_known else f'{name} (period unknown)')}",
        *([f"catalogue: {_quoted(newer)}"] if newer else []),
        *_star(star, headers, system),
        *([_SHARED_DENSITY.format(density)] if density else []),
        *(line for note in log.notes for line in _comment(note)),
        "lightcurves:",
        *lightcurves,
        *_comment(
            "A bare number is a starting guess; a prior is written {normal: [mean, sd]},"
            " {uniform: [low, high]} or {fixed: x}."
        ),
        "planets:",
        *(line for planet in planets for line in _planet(planet, time_label, bool(density))),
    ]
    return "\n".join([*lines, _ENDING])


def _read(
    entries: list[LightCurveConfig], star: StarConfig, system: list[ListedPlanet]
) -> tuple[Observations, Log]:
    """Read the files silently, as a fit would with what the catalogue adds of these planets."""
    if system and star.ra is None and star.dec is None:
        star = star.model_copy(update={"ra": system[0].ra, "dec": system[0].dec})
    epoch = system[0].values["t0"].value if system else None
    return Observations(entries, star, epoch, log := Log(quiet=True)), log


def _planets(
    data: Observations, system: list[ListedPlanet], hints: Hints, log: Log
) -> list[FirstPlanet]:
    """The star's listed planets, unless the user or the data ask for a search."""
    curves, period = curves_of(data.datasets), hints.period
    if not system or hints.must_search:
        return first_planets.searched(curves, period, hints.planets, log)
    if period and not any(math.isclose(p.period, period, rel_tol=0.01) for p in system):
        log.note(f"No planet of {system[0].star} has a period of {period:g} d in the catalogue.")
    elif data.time_label != "relative":
        planets = first_planets.listed(system, curves, log)
        if any(planet.is_seen for planet in planets):
            if hints.planets > 1:
                log.note("The planets are the catalogue's. For --planets to count, give --search.")
            return planets
        log.warn(
            f"{system[0].star} should have no transit in these data, so they are searched. They may"
            " be of an occultation or of another star, or need a --time-system, such as relative."
        )
    return first_planets.searched(curves, period or system[0].period, hints.planets, log)


def _planet(planet: FirstPlanet, time_label: str, has_density: bool) -> list[str]:
    """The config's lines for a planet. They are comments if the data hold no transit of it."""
    doubt = "" if planet.is_period_known else "; A PLACEHOLDER"
    lines = [
        f"- name: {planet.letter}" + (f" # {planet.about}" if planet.about else ""),
        *([f"  catalogue_entry: {_quoted(planet.listed_as)}"] if planet.listed_as else []),
        f"  period: {planet.period:.10g} # days{doubt}",
        f"  t0: {planet.t0:.5f} # {time_label}",
    ]
    if planet.duration:
        lines.append(f"  {'# ' if has_density else ''}duration: {planet.duration:.3g} # days")
    return [("  " if planet.is_seen else "  # ") + line for line in lines]


def _star(given: StarConfig, headers: dict[str, float], system: list[ListedPlanet]) -> list[str]:
    """The config's lines for the star, with a comment in the place of each unknown value."""
    # Each file's own position is used in any case, and an [Fe/H] of 0 is often a placeholder.
    values: dict[str, Any] = {
        key: float(f"{value:.6g}")
        for key, value in headers.items()
        if key not in ("ra", "dec") and (value > 0 or (key == "feh" and value))
    }
    stated = given.model_dump(include={"ra", "dec"}, exclude_none=True)
    values |= star_settings(system[0], stated) if system else stated
    source = "these are the catalogue's" if system else "a header's values can be rough"
    return [f"star: # for the comparison with theory; {source}"] + [
        f"  {key}: {_number(values[key])} # {unit}" if key in values else f"  # {key}: # {unit}"
        for key, unit in _UNITS.items()
    ]


def _number(value: Any) -> str:
    """A number, or a normal prior, as YAML."""
    if isinstance(value, dict):
        return f"{{normal: [{', '.join(map(_number, value['normal']))}]}}"
    return f"{value:.9g}"


def _download(star: str) -> list[str]:
    """The config's lines for a star's light curves from MAST."""
    mission = next((m for m, names in _OBSERVED_BY.items() if re.fullmatch(names, star)), "tess")
    parts = {"kepler": "quarters", "k2": "campaigns", "tess": "sectors"}[mission]
    return [
        f"  - target: {_quoted(star)} # downloaded from MAST, which needs transitfit3[archive]",
        f"    mission: {mission} # kepler, k2 or tess",
        f"    # {parts}: [1, 2] # default: all",
    ]


def _lightcurves(
    entries: list[LightCurveConfig], curves: list[LightCurve], folder: Path
) -> list[str]:
    """The config's lines for the files, with their paths relative to `folder`.

    A mission's files of one kind share an entry, and so an error scale. Others stand alone.
    """
    groups: dict[Any, list[str]] = defaultdict(list)
    settings = {}
    for source, curve in {curve.source: curve for curve in curves}.items():
        # A file has no points left if another cadence covers all of it.
        days = curve.exposure[0] if curve.time.size else (curve.sheet.exposure or 0) / 86400
        kind = (curve.sheet.format, curve.band, round(math.log(days or 1)))
        path = Path(source)
        near = path.parent.resolve() / path.name
        text = source if path.is_absolute() else os.path.relpath(near, folder)
        key = kind if curve.sheet.mission or curve.band in missions.MISSIONS else source
        groups[key].append(re.sub("^~", "./~", text))
        settings[key] = entries[curve.index].model_dump(exclude_defaults=True, exclude={"path"})
    lines = []
    for key, paths in groups.items():
        lines += ["  - path:", *(f"      - {_quoted(path)}" for path in paths)]
        lines += [f"    {name}: {_quoted(value)}" for name, value in settings[key].items()]
    return lines


def _bands_by_cadence(curves: list[LightCurve], log: Log) -> dict[int, str]:
    """The mission of each entry, by its index, that names no band but has that mission's cadence.

    One more sign must agree: the mission in the file's name, or days of data with no daytime.
    """
    bands = {}
    for curve in (c for c in curves if c.band == UNKNOWN_BAND and c.time.size):
        mission = missions.flying_at(float(np.median(curve.exposure)) * 86400)
        stretches = np.split(curve.time, np.flatnonzero(np.diff(curve.time) > _GAP) + 1)
        is_unbroken = max(map(np.ptp, stretches)) > _UNBROKEN
        if mission and (is_unbroken or mission in Path(curve.source).name.lower()):
            bands[curve.index] = mission
            log.note(f"Files that name no band are given {mission}, whose cadence they have.")
    return bands


def _quoted(value: Any) -> str:
    """Write a value as one line of YAML, whatever characters it holds."""
    style: dict[str, Any] = {"default_style": '"'} if isinstance(value, str) else {}
    text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=1e9, **style)
    return str(text).strip()[1:-1]


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(_printable(text), 98)]
