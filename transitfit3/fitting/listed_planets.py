"""Planets that came from the catalogue: what a fit says of them, and where their t0 starts."""

from collections.abc import Iterable

import numpy as np

from transitfit3.catalogue.lookup import separation
from transitfit3.config.schema import Config, PlanetConfig
from transitfit3.lightcurves.ephemeris import Ephemeris
from transitfit3.lightcurves.lightcurve import LightCurve
from transitfit3.lightcurves.observations import Observations
from transitfit3.parameters.prior import Prior
from transitfit3.readers.sheet import Sheet
from transitfit3.support.errors import InputError
from transitfit3.support.log import Log

#: Arcseconds from the named star beyond which a file is of another. A mission gives the star's
#: own position; any other header may give only where the telescope pointed.
_OF_MISSIONS, _OF_OTHERS = 8, 1800
#: Days, for a planet whose duration the catalogue lacks.
_TYPICAL_DURATION = 0.1


def report_catalogue(config: Config, data: Observations, log: Log) -> None:
    """Say what was taken from the catalogue, and warn if the files are of another star."""
    entries = {p.name: p.catalogue_entry for p in config.planets if p.catalogue_entry}
    if not entries:
        return
    first = next(iter(entries.values()))
    periods = {planet.name: planet.period.guess for planet in config.planets}
    which = ", ".join(f"{entry.name} ({periods[name]:.4g} d)" for name, entry in entries.items())
    log.note(
        f"Found {which} in {first.source}. Its values fill the gaps in the config: the ephemeris as"
        " a start, and the star's with their errors."
    )
    named = {entry.name for entry in entries.values()}
    left = [name for name in first.siblings if name not in named]
    if left and len(config.planets) <= len(first.siblings):
        log.note(f"The star also has {', '.join(left)}, whose transits are not in the model.")
    position = [first.star[key].guess for key in ("ra", "dec") if key in first.star]
    sheets = [curve.sheet for curve in data.curves]
    if len(position) == 2 and (elsewhere := first_elsewhere(sheets, *position)):
        log.warn(
            f"These may not be light curves of {first.name}: {elsewhere}. The catalogue's values"
            " would then be another star's. Check the name and the files."
        )


def with_t0_in_data(planet: PlanetConfig, data: Observations) -> PlanetConfig:
    """Move a t0 that the catalogue gave to the first transit in the data, by its own period."""
    if not (entry := planet.catalogue_entry) or not entry.gave_t0:
        return planet
    if data.time_label == "relative":
        raise InputError(
            f"the data's times are relative, so the catalogue's t0 for {entry.name} is of no use."
            " Give t0 on the data's own scale."
        )
    duration = entry.planet["duration"].guess if "duration" in entry.planet else None
    t0 = first_transit(planet.t0.guess, entry.planet["period"].guess, duration, data.curves)
    settled = entry.model_copy(update={"gave_t0": False})
    start = Prior(start=round(t0, 6)) if t0 else planet.t0
    return planet.model_copy(update={"t0": start, "catalogue_entry": settled})


def first_transit(
    t0: float, period: float, duration: float | None, curves: list[LightCurve]
) -> float | None:
    """The middle of the first transit that has any points, or None. All times are in days."""
    ephemeris = Ephemeris("", t0, period, duration or _TYPICAL_DURATION)
    epochs = np.concatenate([ephemeris.epochs_near(c.time, ephemeris.duration / 2) for c in curves])
    return float(ephemeris.time(epochs.min())) if epochs.size else None


def first_elsewhere(sheets: Iterable[Sheet], ra: float, dec: float) -> str | None:
    """A clause on the first file whose position rules out the star at this one, or None."""
    for sheet in sheets:
        if sheet.position:
            apart = separation(ra, dec, *sheet.position)
            if apart > (_OF_MISSIONS if sheet.mission else _OF_OTHERS):
                return f"the position in {sheet.source} is {apart:,.0f} arcsec away"
    return None
