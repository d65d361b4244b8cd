"""Check that the data hold every transit that the ephemeris predicts, and no other dips."""

import re

import numpy as np

from transitfit3.checks import orbit_advice
from transitfit3.checks.brightening import brightens
from transitfit3.checks.fit import SampledFit
from transitfit3.lightcurves.ephemeris import Ephemeris
from transitfit3.lightcurves.windows import eclipses
from transitfit3.residuals import orbit_counts
from transitfit3.search import aliases
from transitfit3.search.template import Scan, scores
from transitfit3.search.transits import STRONG
from transitfit3.support.log import Log

#: Another count of orbits fits about as well if its χ² is within this.
_AS_WELL = 12
#: What a warning says if an occultation was asked for, and cannot be fitted.
_UNFITTED = "flux is not fitted"
_IN_WORDS = {0.5: "half", 2: "twice"}
#: hc/λk in K at 1 µm, the red end of optical bands, and a hot star's temperature in K.
_PHOTON_TEMPERATURE, _HOT_STAR = 14_388, 6500


def check(fit: SampledFit, log: Log) -> dict[str, list[str]]:
    """Warn of signs that a planet's ephemeris is wrong, or that it is an eclipsing binary.

    They are: a multiple or fraction of the period that fits better; another number of orbits across
    a gap that fits as well; a secondary eclipse too deep for a planet; and other dips like its own.
    Returns the planets that have the first sign, as `wrong_periods`.
    """
    wrong = []
    curves = list(map(fit.without_components, fit.curves))
    for planet, ephemeris in enumerate(fit.best.ephemerides):
        detection = fit.best.peak.detections[planet]
        transits = fit.windows.transits_of(planet)[0].size
        if not transits or (transits > 2 and brightens(fit, planet)):
            continue
        others = [other for n, other in eclipses(fit.best.ephemerides).items() if n != planet]
        exposure = min(np.median(curve.exposure[:99]) for curve in fit.curves)
        scan = Scan.of(curves, max(ephemeris.duration, exposure)).without(others)
        if _warn_of_alias(scan, ephemeris, log):
            wrong.append(ephemeris.name)
        elif detection.score >= STRONG:
            _check_orbit_count(fit, planet, log)
            _check_other_dips(fit, scan, planet, log)
    return {"wrong_periods": wrong}


def _warn_of_alias(scan: Scan, ephemeris: Ephemeris, log: Log) -> bool:
    """Warn if a multiple or a fraction of the period fits far better, and say whether one does."""
    if any(ephemeris.delays.values()) or not (alias := aliases.better_period(scan, ephemeris)):
        return False
    faults = []
    if alias.ratio.numerator > 1:
        faults.append("some of its transits are missing")
    if alias.ratio.denominator > 1:
        faults.append("the star dips as deeply between its transits")
    log.warn(
        f"The period of planet {ephemeris.name} seems wrong: {', and '.join(faults)}. Try"
        f" {_IN_WORDS.get(float(alias.ratio), f'{alias.ratio} times')} the period, with period:"
        f" {alias.period:.8g} and t0: {alias.t0:.5f}. It may also be an eclipsing binary."
    )
    return True


def _check_orbit_count(fit: SampledFit, planet: int, log: Log) -> None:
    """Warn if another number of orbits across a long gap fits the transit times about as well."""
    if not (fit.ephemeris_priors and orbit_counts.has_long_gap(fit.best, planet)):
        return
    if fit.best.ephemerides[planet].name in fit.published_times:  # those were counted with them
        return
    prior = fit.ephemeris_priors[planet]
    counts = orbit_counts.other_counts(fit.best, planet, fit.per_transit_fits[planet], prior)
    if rivals := [count.period for count in counts if count.delta_chi2 < _AS_WELL]:
        more = f" and {len(rivals) - 6} more" if rivals[6:] else ""
        log.warn(
            f"The number of orbits of planet {prior.name} across the gap in the data is"
            f" uncertain. Beside {fit.best.ephemerides[planet].period:.9g} d, periods of"
            f" {', '.join(f'{period:.9g}' for period in rivals[:6])} d{more} fit about as well, and"
            " the error bars leave them out. Give a narrow prior on the period, or more data."
        )


def _check_other_dips(fit: SampledFit, scan: Scan, planet: int, log: Log) -> None:
    """Report a secondary eclipse, or else any other dips that are as deep as the transits."""
    ephemeris = fit.best.ephemerides[planet]
    name, rest = ephemeris.name, scan.without([ephemeris])
    depth = float(np.median(fit.planets[name]["depth"]))
    if scan.time.size and not any(ephemeris.delays.values()):  # as the template measures it
        measured = scores(scan.at(ephemeris.t0, ephemeris.period).sum(axis=0))[1]
        depth = max(float(measured), depth / 2)
    if eclipse := aliases.eclipse(rest, ephemeris):
        _report_eclipse(fit, planet, eclipse, depth, log)
    elif times := aliases.dips_like(rest, depth):
        log.warn(
            f"The data hold other dips like the transits of planet {name}, at"
            f" {', '.join(f'{time:.3f}' for time in sorted(times))}. Its period may be an alias or"
            " too rough, which 'transitfit3 init' would show; or they are another planet's."
        )


def _report_eclipse(
    fit: SampledFit, planet: int, eclipse: aliases.Eclipse, transit_depth: float, log: Log
) -> None:
    """Say what a dip at another phase may be: the planet's occultation, or a binary's eclipse."""
    name, orbit = fit.best.ephemerides[planet].name, fit.best.sets.planet(planet)
    what = (
        f"The star dips by {1e6 * eclipse.depth:,.0f} ppm at phase {eclipse.phase:.3f} of"
        f" planet {name} ({eclipse.score:.0f}σ)"
    )
    a = np.median(fit.planets[name]["a_over_rstar"])
    # A white planet's reflection, and the glow of a day side that keeps all its heat.
    day_side = 0.9 * _HOT_STAR / a**0.5
    glow = np.expm1(_PHOTON_TEMPERATURE / _HOT_STAR) * np.exp(-_PHOTON_TEMPERATURE / day_side)
    is_faint = eclipse.depth < (a**-2 + glow) * transit_depth
    is_expected = orbit_advice.is_at_occultation(orbit, eclipse.phase)
    is_stated = orbit.eccentricity > 0 and f"{name}.omega" not in fit.best.space.names
    of_planet = [w for w in log.warnings if re.search(rf"[Pp]lanet {re.escape(name)}\b", w)]
    if fit.best.space.model.occultations_of(planet):
        if not any("is not where the fit has it" in said for said in of_planet):
            log.warn(f"{what}, beside its occultation. It may be an eclipsing binary.")
    elif orbit_advice.is_reversed(orbit, eclipse.phase) and not is_expected:
        deep = "" if is_faint else " So deep an eclipse may also be a binary's."
        log.warn(
            f"{what}, and not where its orbit has it. {orbit_advice.reversed_omega(orbit)}{deep}"
        )
    elif any(_UNFITTED in said for said in of_planet):
        log.warn(
            f"{what}, though the fit has no occultation. If that is one, check eccentricity and"
            " omega, or free them. It may also be an eclipsing binary."
        )
    elif is_faint and (is_expected or (abs(eclipse.phase - 0.5) < 0.05 and not is_stated)):
        log.note(f"{what}, as its occultation would. To fit that, set occultation: true.")
    else:
        place = "where its orbit has it" if is_stated else "phase 0.5"
        log.warn(
            f"{what}. So deep an eclipse, or one away from {place}, suggests an eclipsing binary."
            f" If it is the planet's occultation, it needs occultation: true, and away from {place}"
            " a free eccentricity and omega."
        )
