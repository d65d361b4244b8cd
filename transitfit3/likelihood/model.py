"""What the parameters of a fit are called, and how they become the arrays that kernels take.

A parameter's name is its owner and its quantity: `b.period`, `kepler.c2`, `star.density`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from transitfit3.config.schema import Config
from transitfit3.lightcurves.observations import Dataset
from transitfit3.likelihood.kernel import complete_orbits
from transitfit3.limb_darkening.laws import Law, law_named
from transitfit3.limb_darkening.profile import LimbDarkening
from transitfit3.support.arrays import Array, Values, table_of
from transitfit3.transit.planet import Planet

Named = Mapping[str, Values]

DENSITY = "star.density"
#: 3π/G in g/cm³ d²: a star's mean density is this times (a/R*)³/P².
DENSITY_UNIT = 3 * np.pi / 6.6743e-8 / 86400**2
NOISE_QUANTITIES = {
    "white": (),
    "matern32": ("noise_amplitude", "noise_timescale"),
    "sho": ("noise_amplitude", "noise_timescale", "noise_quality"),
}


@dataclass(frozen=True)
class Body:
    """How one planet is described."""

    name: str
    size: str  # the parameter that sets a/R*: its own, its duration, or the star's density
    radii: tuple[str, ...]  # its radius ratio's parameter in each band; the first sets the duration
    timed: bool = False  # whether each transit has a time of its own

    def key(self, quantity: str) -> str:
        """The name of one of its parameters."""
        return f"{self.name}.{quantity}"

    @property
    def orbit(self) -> tuple[str, ...]:
        """Its parameters, in the order that the kernels take them."""
        t0, period, *shape = map(self.key, ("t0", "period", "impact", "eccentricity", "omega"))
        return t0, period, self.radii[0], self.size, *shape


class Packed(NamedTuple):
    """Many sets of parameters. The first axis of each array counts the sets."""

    orbits: Array  # planet, then (t0, P, k, a/R*, b, e, ω); a/R* is NaN if there is no such orbit
    radii: Array  # band, planet
    terms: Array  # band, then the six terms of the profile
    noise: Array  # dataset, then (error scale, dilution, amplitude, timescale, quality)

    @property
    def possible(self) -> Array:
        """Which sets have every planet transit its star without touching it."""
        return np.isfinite(self.orbits[:, :, 3].sum(axis=1))

    def planet(self, number: int, band: int = 0) -> Planet:
        """A planet of the first set, as seen in one band."""
        t0, period, _, a, impact, e, omega = self.orbits[0, number].tolist()
        return Planet(
            period=period,
            t0=t0,
            radius_ratio=float(self.radii[0, band, number]),
            a_over_rstar=a,
            impact=impact,
            eccentricity=e,
            omega=omega,
        )


@dataclass(frozen=True)
class System:
    """The planets, the law of each band, and the datasets."""

    bodies: list[Body]
    laws: dict[str, Law]
    datasets: list[Dataset]

    @property
    def names(self) -> list[str]:
        """Every parameter, whether free or fixed."""
        names = [name for body in self.bodies for name in (*body.orbit, *body.radii)]
        names += [name for band in self.laws for name in self.coefficients(band)]
        names += [name for dataset in self.datasets for name in noise_names(dataset)]
        return list(dict.fromkeys(names))

    def coefficients(self, band: str) -> list[str]:
        """The limb-darkening parameters of a band."""
        return [f"{band}.{name}" for name in self.laws[band].coefficients]

    def profile(self, values: Named, band: str) -> LimbDarkening:
        """The limb darkening of a band."""
        coefficients = (values[name] for name in self.coefficients(band))
        return LimbDarkening(*coefficients, law=self.laws[band].name)

    def orbits(self, values: Named, count: int) -> Array:
        """The `orbits` of `pack`."""
        orbits = np.empty((count, len(self.bodies), 7))
        for planet, body in enumerate(self.bodies):
            orbits[:, planet] = table_of([values[name] for name in body.orbit], count)
            if body.size == DENSITY:
                cube = orbits[:, planet, 3] * orbits[:, planet, 1] ** 2 / DENSITY_UNIT
                orbits[:, planet, 3] = np.cbrt(cube)
            complete_orbits(orbits, planet, body.size == body.key("duration"))
        return orbits

    def pack(self, values: Named, count: int = 1) -> Packed:
        """`count` sets of parameters, from values that are numbers or arrays of that length."""
        radii = np.empty((count, len(self.laws), len(self.bodies)))
        terms = np.empty((count, len(self.laws), 6))
        noise = np.zeros((count, len(self.datasets), 5))
        for planet, body in enumerate(self.bodies):
            radii[:, :, planet] = table_of([values[name] for name in body.radii], count)
        for number, (band, law) in enumerate(self.laws.items()):
            own = law.terms(*(values[name] for name in self.coefficients(band)))
            terms[:, number] = table_of(own, count)
        for number, dataset in enumerate(self.datasets):
            names = noise_names(dataset)
            noise[:, number, : len(names)] = table_of([values[name] for name in names], count)
        return Packed(self.orbits(values, count), radii, terms, noise)


def noise_names(dataset: Dataset) -> list[str]:
    """The parameters of a dataset, in the order of `Packed.noise`."""
    kernel = dataset.entry.noise.kernel if dataset.entry.noise else "white"
    return [
        f"{dataset.name}.{name}" for name in ("error_scale", "dilution", *NOISE_QUANTITIES[kernel])
    ]


def system_of(config: Config, datasets: list[Dataset]) -> System:
    """The model that resolved settings describe."""
    bands = list(dict.fromkeys(dataset.band for dataset in datasets))
    bodies = []
    for planet in config.planets:
        size = f"{planet.name}.{'a_over_rstar' if planet.a_over_rstar else 'duration'}"
        apart = planet.radius_ratio_per_band and len(bands) > 1
        radii = tuple(f"{planet.name}.radius_ratio{'_' + band if apart else ''}" for band in bands)
        size = DENSITY if config.star.density else size
        bodies.append(Body(str(planet.name), size, radii, planet.transit_times))
    laws = {band: law_named(config.limb_darkening.for_band(band).law) for band in bands}
    return System(bodies, laws, datasets)
