"""Choosing which of the `transforms` a fit's parameters go through, and in what order."""

import numpy as np

from transitfit3.likelihood.model import DENSITY, JointModel
from transitfit3.limb_darkening.laws import total_flux
from transitfit3.parameters.prior import Prior
from transitfit3.posterior.darkening import BandPrior
from transitfit3.posterior.priors import allows, is_narrow, spread
from transitfit3.posterior.transforms import (
    CentralPeriod,
    CentralTransitTime,
    EccentricityVector,
    ExpansionTable,
    Inclination,
    Logarithm,
    LogDepth,
    LogWidth,
    OccultationPhase,
    PerTotalFlux,
    PolarToCartesian,
    Quantile,
    Ratio,
    Transform,
    TransitMidpoint,
    TransitVelocity,
)
from transitfit3.signals.signal import PlanetSignal
from transitfit3.terms.derived_prior import E_COMPONENTS

#: Under a prior narrower than this, in degrees, an angle and its amplitude need no transform.
_KNOWN_ANGLE = 15


def choose_transforms(
    model: JointModel,
    priors: dict[str, Prior],
    derived: dict[str, Prior],
    bands: list[BandPrior],
    central_epochs: list[int],
    leader: int,
    has_data: bool,
) -> list[Transform]:
    """Choose the transforms for a fit, in the order that turns coordinates into parameters.

    `priors` are those of the free parameters, by full name, `derived` those on derived columns and
    `bands` those on the limb darkening. `central_epochs` has, for each planet, the epoch of a
    transit amid the data. The `leader` is the planet whose width stands for a shared density.
    `has_data` is false if only the priors are to be sampled.
    """
    transforms: list[Transform] = [flux for band in bands if (flux := _per_total_flux(band))]
    sizes: dict[str, Transform] = {}
    midpoints: list[Transform] = []
    transformed, darkening = set(), ExpansionTable(bands[0])
    # A transform would turn a narrow prior into a thin, curved slab.
    times = {planet.key(key) for planet in model.planets for key in ("t0", "period")}
    priors = {
        name: prior for name, prior in priors.items() if name in times or not is_narrow(prior)
    }
    # With the data off, it is the priors on derived quantities that shape the density.
    for_data = has_data or not derived
    is_held = [
        not (p.timed or p.key("t0") in priors or p.key("impact") in priors) for p in model.planets
    ]
    for number, (planet, epoch) in enumerate(zip(model.planets, central_epochs, strict=True)):
        is_occulted = bool(model.occultations_of(number))
        impact, e, omega = map(planet.key, ("impact", "eccentricity", "omega"))
        t0, period = (priors.get(planet.key(key)) for key in ("t0", "period"))
        t0_is_pinned = t0 and period and spread(t0) < min(1e-5, 0.1 * spread(period))
        if t0 and epoch and not t0_is_pinned:
            transforms.append(CentralTransitTime(planet, epoch))
            if period and planet.has_changing_period:
                transforms.append(CentralPeriod(planet, epoch))
        if planet.key("t0") in priors and omega in priors:
            midpoints.append(TransitMidpoint(planet))
        if e in priors and omega in priors and spread(priors[omega]) > _KNOWN_ANGLE:
            centre = _centre(priors[omega])
            if any(components := [derived.get(planet.key(key)) for key in E_COMPONENTS]):
                pinned = _pinned_near_spike(priors[e], components)
                transforms.append(EccentricityVector(planet, centre, pinned))
            elif is_occulted:
                transforms.append(OccultationPhase(planet, centre))
            elif planet.size == planet.key("duration"):
                transforms.append(PolarToCartesian(e, omega, centre))
                transforms += [Quantile(e, priors[e])] if _is_infinite(priors[e]) else []
            else:
                transforms.append(TransitVelocity(planet, centre))
            transformed |= {e, omega}
        # A planet that is held beside free ones is undetected: its ln k would have no lower end.
        radius = None if is_held[number] and not all(is_held) else priors.get(planet.radii[0])
        depth, inclination = (derived.get(planet.key(key)) for key in ("depth", "inclination"))
        may_be_edge_on = inclination and allows(inclination, 90.0)  # which crowds b towards 0
        if radius and _stays_below_one(radius) and (for_data or depth or may_be_edge_on):
            transforms.append(LogDepth(planet, darkening, impact in priors))
            transforms += [
                Ratio(name, planet.radii[0]) for name in planet.radii if name != planet.radii[0]
            ]
            transformed |= {impact, *planet.radii}
        if (size := priors.get(planet.size)) and for_data:
            if planet.size not in sizes or number == leader:
                sizes[planet.size] = LogWidth(planet, darkening)
        elif size and inclination and not size.peak and planet.size != DENSITY:
            sizes[planet.size] = Inclination(planet)
    for amplitude, angle in _polar_pairs(model):
        if amplitude in priors and angle in priors and spread(priors[angle]) > _KNOWN_ANGLE:
            transforms.append(PolarToCartesian(amplitude, angle, _centre(priors[angle])))
            transformed.add(amplitude)
    singly = [
        Logarithm(name) if prior.loguniform else Quantile(name, prior)
        for name, prior in priors.items()
        if (prior.loguniform or _is_infinite(prior)) and name not in {*transformed, *sizes}
    ]
    return [*singly, *transforms, *sizes.values(), *midpoints]


def _pinned_near_spike(e: Prior, components: list[Prior | None]) -> int | None:
    """The `pinned` of an `EccentricityVector`, from the priors on e, e cos ω and e sin ω."""
    is_level = e.beta and e.beta[0] >= 2
    if is_level or not all(allows(p, 0.0, spread(p)) for p in (e, *components) if p):
        return None
    return int(np.argmin([spread(prior) if prior else np.inf for prior in components]))


def _is_infinite(prior: Prior) -> bool:
    """Whether a prior's density is infinite at an end of its range."""
    return bool(prior.beta and min(prior.beta) < 1)


def _polar_pairs(model: JointModel) -> list[tuple[str, str]]:
    """The full names of each amplitude and its angle, among the planets' signals and the groups."""
    of_signals = [
        (placed.keys[amplitude], placed.keys[angle])
        for placed in model.signals
        if isinstance(placed.signal, PlanetSignal)
        for amplitude, angle in placed.signal.polar_pairs
    ]
    return of_signals + [
        (f"{group.owner}.{amplitude}", f"{group.owner}.{angle}")
        for group in model.groups
        for amplitude, angle in group.polar_pairs
    ]


def _stays_below_one(prior: Prior) -> bool:
    """Whether a prior is bounded by 1, or is normal and eight standard deviations below it."""
    return prior.bounds[1] <= 1 or bool(prior.normal and prior.normal[0] + 8 * prior.normal[-1] < 1)


def _centre(angle: Prior) -> float:
    """The middle of the turn that holds the prior on an angle, in degrees."""
    low, high = angle.bounds
    return angle.middle if angle.peak and high - low > 360 else (low + high) / 2


def _per_total_flux(band: BandPrior) -> PerTotalFlux | None:
    """The transform of a band's free coefficients, if its total flux is linear in them."""
    if band.in_cube or not band.names or band.law.name == "power-2":
        return None
    corners = np.eye(len(band.names) + 1)[1:]  # no darkening, then each coefficient at 1
    profile = band.complete(band.fixed | dict(zip(band.names, corners, strict=True)))
    flux = np.asarray(total_flux(profile._expansion))
    return PerTotalFlux(band.names, flux[0] - flux[1:], flux[0])
