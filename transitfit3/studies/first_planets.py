"""The planets of a first config: those that the catalogue lists, or else those a search finds."""

import math
import string
from dataclasses import dataclass, replace

from transitfit3.catalogue.tepcat import ListedPlanet
from transitfit3.fitting.listed_planets import first_transit
from transitfit3.lightcurves.ephemeris import Ephemeris
from transitfit3.lightcurves.lightcurve import LightCurve
from transitfit3.parameters.star import SOLAR_DENSITY
from transitfit3.search import period as search
from transitfit3.signals.transit import DENSITY_UNIT
from transitfit3.support.log import Log, counted, logger

#: The names of the planets that are found, from the strongest signal to the weakest.
_LETTERS = string.ascii_lowercase[1:]


@dataclass(frozen=True)
class FirstPlanet:
    """Where one planet's fit is to start. Times are in days."""

    letter: str
    period: float
    t0: float
    duration: float | None
    about: str = ""  # for a comment
    listed_as: str | None = None  # its name in the catalogue
    is_seen: bool = True  # whether the data hold a transit of it
    is_period_known: bool = True


def listed(planets: list[ListedPlanet], curves: list[LightCurve], log: Log) -> list[FirstPlanet]:
    """A star's planets from the catalogue, each with t0 at its first transit in any data."""
    chosen = []
    for planet in planets:
        t0, duration = planet.values["t0"].value, planet.values.get("duration")
        first = FirstPlanet(planet.letter, planet.period, t0, None, listed_as=planet.name)
        days = duration.value if duration else None
        if curves and (seen := first_transit(t0, planet.period, days, curves)):
            first = replace(first, t0=seen)
        elif curves:
            first = replace(first, is_seen=False, about="no transit of it falls in the data")
            log.note(f"By the catalogue, no transit of {planet.name} falls in the data.")
        chosen.append(first)
    return chosen


def searched(
    curves: list[LightCurve], period: float | None, count: int, log: Log
) -> list[FirstPlanet]:
    """The strongest signal, at this period if it is known, and further ones up to `count` in all.

    Each further one is the strongest once the transits before it are taken out. The search ends,
    with a warning, at one that is weak or does not repeat.
    """
    found = [first := search.find(curves, period)]
    if not (is_known := period is not None or first.transits > 1):
        found = [first := replace(first, period=search.placeholder_period(first, curves))]
    unit = "days" if is_known else "days; A PLACEHOLDER"
    finding = f"The strongest signal has {_in_words(first)}."
    logger.info("%s Period %.10g (%s), t0 %.5f.", finding, first.period, unit, first.t0)
    for doubt in search.doubts(first, period is not None):
        log.warn(doubt)
    for letter in _LETTERS[1:count]:
        last = found[-1]
        # A box is shorter than the transit that it fits, whose ends would pass for another.
        curves = Ephemeris("", last.t0, last.period, 1.5 * last.duration).removed_from(curves)
        signal = search.find(curves) if search.has_enough_points(curves) else None
        if not signal or signal.snr < search.WEAK or signal.transits < 2:
            log.warn(
                f"No further clear signal repeats, so the config has {len(found)} of the"
                f" {count} planets asked for. Take any others from a catalogue."
            )
            break
        logger.info("Planet %s has %s. Period %.10g.", letter, _in_words(signal), signal.period)
        for doubt in search.doubts(signal, False):
            log.warn(f"Planet {letter}: {doubt}")
        found.append(signal)
    planets = [
        FirstPlanet(letter, signal.period, signal.t0, signal.duration, _in_words(signal))
        for letter, signal in zip(_LETTERS, found, strict=False)
    ]
    return [replace(planets[0], is_period_known=is_known), *planets[1:]]


def shared_density(planets: list[FirstPlanet], system: list[ListedPlanet]) -> float | None:
    """A start for the star's density in g/cm³, if several planets are there to share it.

    It is the catalogue's, or else the least that any transit gives if it is central. That needs the
    periods to be known.
    """
    if sum(p.is_seen for p in planets) < 2 or not all(p.is_period_known for p in planets):
        return None
    if system:
        density = system[0].values.get("density")
        return SOLAR_DENSITY * (density.value if density else 1)
    return min(DENSITY_UNIT * p.period / (math.pi * p.duration) ** 3 for p in planets if p.duration)


def _in_words(signal: search.BoxFit) -> str:
    return (
        f"{counted(signal.transits, 'transit')}, {signal.depth * 1e6:,.0f} ppm deep, with a"
        f" signal-to-noise ratio of {signal.snr:.1f}"
    )
