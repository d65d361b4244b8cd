"""Every default of a fit, spelt out. None depends on the fit, so the result repeats the fit.

A parameter's default prior is in its declaration. What is decided here is which parameters a fit
has, and what the data say of their scales.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from transitfit3.config.named_planets import CatalogueEntry
from transitfit3.config.schema import (
    ComponentConfig,
    Config,
    KernelConfig,
    LightCurveConfig,
    NoiseConfig,
    PlanetConfig,
    StarConfig,
)
from transitfit3.fitting.listed_planets import report_catalogue, with_t0_in_data
from transitfit3.fitting.settings import ephemeris_prior
from transitfit3.fitting.star import with_star_resolved
from transitfit3.lightcurves.ephemeris import Ephemeris
from transitfit3.lightcurves.observations import Dataset, Observations, curves_of
from transitfit3.noise import KERNELS
from transitfit3.noise.model import DILUTION, ERROR_SCALE, JITTER
from transitfit3.parameters.parameter import BuiltInParameter, Scales
from transitfit3.parameters.prior import Prior
from transitfit3.posterior import priors
from transitfit3.search.transits import central_epoch, reach_of
from transitfit3.signals import transit
from transitfit3.support.arrays import IntArray
from transitfit3.support.errors import InputError, concerning
from transitfit3.support.log import Log
from transitfit3.support.sections import Section
from transitfit3.terms.derived_prior import E_COMPONENTS

#: The prior on the eccentricity that is flat in e cos ω and e sin ω: its density is 2e.
_FLAT_IN_COMPONENTS = 2.0, 1.0
#: Records whose values are of unknown scale, or are not used in the fit.
_NOT_PRIORS = ComponentConfig, CatalogueEntry


def resolve(config: Config, data: Observations, log: Log) -> Config:
    """The same settings, with a prior for every parameter and all times on the data's system."""
    report_catalogue(config, data, log)
    config, planets = with_star_resolved(config, data, log), []
    for index, planet in enumerate(config.planets):
        with concerning("planets", index, "period"):
            _check_period(planet.period.guess, data)
        with concerning("planets", index, "t0"):
            planets.append(_resolve_planet(with_t0_in_data(planet, data), config.star, data, log))
    if any(planet.intervals == "orbit" for planet in config.planets):
        for filtering in dict.fromkeys(filter(None, (c.filtering for c in data.curves))):
            log.warn(f"The phase curve will come out too small, as {filtering}.")
    darkening = config.limb_darkening
    bands = {band: darkening.for_band(band, data.bands) for band in data.bands}
    for band in darkening.bands.keys() - {darkening.key_of(band, bands) for band in bands}:
        shown = ", ".join(dict.fromkeys(dataset.spelling for dataset in data.datasets))
        log.warn(f"limb_darkening.bands sets '{band}', but the data's bands are {shown}.")
    resolved = config.model_copy(
        update={
            "lightcurves": [
                _resolve_entry(entry, n, data, log) for n, entry in enumerate(config.lightcurves)
            ],
            "planets": planets,
            "limb_darkening": darkening.model_copy(update={"bands": bands}),
        }
    )
    return _fix_narrow_priors(resolved, "", log)


def with_noise(
    entry: LightCurveConfig, noise: NoiseConfig, datasets: list[Dataset]
) -> LightCurveConfig:
    """The settings of these datasets with this noise, and a prior for each kernel's parameters."""
    if not noise.kernels:
        return entry.model_copy(update={"noise": noise})
    times = [curve.time for curve in curves_of(datasets) if np.ptp(curve.time)]
    scales = Scales(
        cadence=min((float(np.median(np.diff(np.unique(t)))) for t in times), default=1)
    )

    def filled(given: KernelConfig) -> Any:
        return given.model_copy(update=_priors(KERNELS[given.kernel].parameters, given, scales))

    others = noise.plus and list(map(filled, noise.plus))
    return entry.model_copy(update={"noise": filled(noise).model_copy(update={"plus": others})})


def _priors(
    parameters: Iterable[BuiltInParameter], given: Section, scales: Scales
) -> dict[str, Prior]:
    """The prior of each parameter by its key: as a section of the config has it, or its default."""
    return {p.name: p.resolve(getattr(given, p.name), scales) for p in parameters}


def _fix_narrow_priors(value: Any, key: str, log: Log) -> Any:
    """A copy of any settings, in which each prior that is too narrow to matter is a fixed value."""
    if isinstance(value, Prior):
        if value.is_default or value.fixed is not None:
            return value
        size = abs(value.guess)
        least = 1e3 * np.spacing(size) if key in ("t0", "period") else 1e-7 * max(size, 0.02)
        if priors.spread(value) > least or (value.loguniform and value.bounds[1] > 1.1 * size):
            return value
        log.note(f"The prior on {key} is so narrow that it is fixed, at {value.guess:.12g}.")
        return Prior(fixed=value.guess)
    if isinstance(value, Section) and not isinstance(value, _NOT_PRIORS):
        copy = value.model_copy()
        vars(copy).update({k: _fix_narrow_priors(v, k, log) for k, v in value if k != "data"})
        return copy
    if isinstance(value, dict):
        return {k: _fix_narrow_priors(v, k, log) for k, v in value.items()}
    return [_fix_narrow_priors(v, key, log) for v in value] if isinstance(value, list) else value


def _check_period(period: float, data: Observations) -> None:
    exposure = min(curve.exposure.min() for curve in curves_of(data.datasets))
    if period < 5 * exposure:
        raise InputError(
            f"a period of {period:g} d is under five of the data's exposures, of"
            f" {exposure * 86400:.4g} s, so no transit could be told apart. Give it in days."
        )


def _resolve_planet(
    given: PlanetConfig, star: StarConfig, data: Observations, log: Log
) -> PlanetConfig:
    offset = data.offset_of(given.t0.guess, f"Planet {given.name}'s t0")
    given = given.model_copy(update={"t0": given.t0.shifted(offset) if offset else given.t0})
    period = given.period.guess
    ephemeris = Ephemeris(str(given.name), given.t0.guess, period, reach_of(ephemeris_prior(given)))
    epochs = np.concatenate(
        [ephemeris.epochs_near(curve.time, ephemeris.duration) for curve in data.curves]
    )
    _report_skipped(given, epochs, log)
    epochs = np.setdiff1d(epochs, given.skip_transits)
    needs_transits = given.intervals == "transits"
    if epochs.size == 0 and needs_transits:
        raise ephemeris.no_transit_error(data.curves)
    if epochs.size == 0 or not (needs_transits or _has_transit(ephemeris, data)):
        given, epochs = _hold_geometry(given, star, log), np.arange(2)

    given = _for_derived_priors(given, log)
    fitted = [
        transit.T0,
        transit.PERIOD,
        transit.RADIUS_RATIO,
        transit.IMPACT,
        transit.ECCENTRICITY,
    ]
    if given.period_derivative:
        fitted.append(transit.PERIOD_DERIVATIVE)
    if given.a_over_rstar or not star.density:
        fitted.append(transit.A_OVER_RSTAR if given.a_over_rstar else transit.DURATION)
    if given.eccentricity and given.eccentricity.fixed != 0:
        fitted.append(transit.OMEGA)
    fitted += [parameter for signal in given.signals.values() for parameter in signal.parameters]
    scales = Scales(period=period, orbits=abs(central_epoch(epochs)))
    update: dict[str, object] = dict(_priors(fitted, given, scales))
    if epochs.size == 1 and given.period.is_default and not given.mid_times:
        update["period"] = Prior(fixed=period)
        log.note(
            f"The data hold one transit of planet {given.name}, so its period is fixed at {period}"
            " d. t0 takes that as exact; t0_central is the time of the transit that was seen."
        )
    for signal in given.signals.values():
        for name, note in signal.notes_on_defaults.items():
            if not (prior := getattr(given, name)) or prior.is_default:
                log.note(note.format(planet=given.name))
    if len({curve.band for curve in data.curves if curve.channels}) > 1:
        update["radius_ratio_per_band"] = True
        log.note(f"Planet {given.name} has a radius ratio for each range of wavelengths.")
    return given.model_copy(update=update)


def _for_derived_priors(given: PlanetConfig, log: Log) -> PlanetConfig:
    """Free the eccentricity if e cos ω or e sin ω has a prior, and say how such priors are read."""
    if dict(given)["depth"]:
        log.note(
            f"The prior on the depth of planet {given.name} is on the limb-darkened, undiluted"
            " depth at mid-transit, in the first band. For (Rp/R*)², use radius_ratio."
        )
    if not (stated := " and ".join(key for key in E_COMPONENTS if getattr(given, key))):
        return given
    if (own := given.eccentricity) and not own.is_default:
        if own.beta != _FLAT_IN_COMPONENTS:
            log.note(
                f"Planet {given.name}'s prior on {stated} multiplies that on its eccentricity, and"
                " so is not exactly as stated. For that, leave out the eccentricity."
            )
        return given
    log.note(
        f"Planet {given.name}'s prior on {stated} frees its eccentricity and omega. Those are taken"
        " as uniform in e cos ω and e sin ω, which is Beta(2, 1) in e, so that it holds as stated."
    )
    flat = Prior(beta=_FLAT_IN_COMPONENTS, start=own.start if own else None)
    return given.model_copy(update={"eccentricity": flat})


def _has_transit(ephemeris: Ephemeris, data: Observations) -> bool:
    return any(ephemeris.epochs_near(c.time, ephemeris.duration / 2).size for c in data.curves)


def _hold_geometry(given: PlanetConfig, star: StarConfig, log: Log) -> PlanetConfig:
    """Fix a planet's bare numbers, as its occultations alone cannot set its geometry."""
    size = given.duration or given.a_over_rstar or star.density
    if not (given.radius_ratio and given.impact and size):
        raise InputError(
            f"the data hold no transit of planet {given.name}. To fit its occultations alone, give"
            " radius_ratio, impact, and duration, a_over_rstar or star.density. Or check t0, which"
            " is the time of a transit."
        )
    keys: tuple[str, ...] = "t0", "period", "radius_ratio", "impact", "duration", "a_over_rstar"
    keys = keys[2:] if given.mid_times else keys
    bare = {k: Prior(fixed=p.guess) for k in keys if (p := getattr(given, k)) and p.is_default}
    fixed = f" Its {', '.join(bare)} are fixed as given; a prior on each would be carried through."
    log.note(f"The data hold no transit of planet {given.name}.{fixed if bare else ''}")
    return given.model_copy(update=bare)


def _report_skipped(planet: PlanetConfig, epochs: IntArray, log: Log) -> None:
    asked, observed = set(planet.skip_transits), set(epochs.tolist())
    if skipped := sorted(asked & observed):
        log.note(f"Left out these transits of planet {planet.name}, as asked: {skipped}.")
    if observed and (absent := sorted(asked - observed)):
        log.warn(
            f"skip_transits of planet {planet.name} names {absent}, which the data do not hold."
            f" Transits are counted in periods from t0, here from {min(observed)} to"
            f" {max(observed)}."
        )


def _resolve_entry(
    given: LightCurveConfig, index: int, data: Observations, log: Log
) -> LightCurveConfig:
    datasets = [dataset for dataset in data.datasets if dataset.index == index]
    fitted = [ERROR_SCALE, DILUTION, JITTER] if given.jitter else [ERROR_SCALE, DILUTION]
    update: dict[str, object] = dict(_priors(fitted, given, Scales()))
    if given.jitter and not given.error_scale:
        update["error_scale"] = Prior(fixed=1)
        log.note("With a jitter, the errors are not scaled. To fit both, set error_scale: 1.")
    for key in ("systematics", "window", "baseline_degree"):
        update[key] = getattr(data.entries[index], key)
        if update[key] != getattr(given, key) and key != "systematics":
            log.note(f"To suit its instrument, a light curve has {key}: {update[key]:g}.")
    if given.noise_per_file is None:
        update["noise_per_file"] = not (given.error_scale or given.jitter)
    if len(datasets) == 1:
        update |= {"name": datasets[0].name, "band": datasets[0].spelling}
    return with_noise(given.model_copy(update=update), given.noise, datasets)
