"""The free parameters, their joint prior, and the map to the coordinates that walkers move in."""

import numpy as np

from transitfit3.config.schema import Config
from transitfit3.config.values import Prior
from transitfit3.likelihood.model import System, noise_names
from transitfit3.parameters.coordinates import straightening
from transitfit3.parameters.darkening import BandPrior
from transitfit3.support.arrays import Array, Values
from transitfit3.support.errors import concerning
from transitfit3.support.log import Log


def _stated_priors(config: Config, system: System) -> dict[str, Prior]:
    """The prior of every parameter but the limb darkening, from resolved settings."""
    found: dict[str, Prior | None] = {}
    for body, planet in zip(system.bodies, config.planets, strict=True):
        size = config.star.density or planet.a_over_rstar or planet.duration
        orbit = planet.t0, planet.period, planet.radius_ratio, size, planet.impact
        shape = planet.eccentricity, planet.omega or Prior(fixed=90)
        found |= dict(zip(body.orbit, (*orbit, *shape), strict=True))
        found |= dict.fromkeys(body.radii, planet.radius_ratio)
        if body.timed:  # the transits' own times take the place of the ephemeris
            found[body.key("t0")] = Prior(fixed=planet.t0.guess)
            found[body.key("period")] = Prior(fixed=planet.period.guess)
    for dataset in system.datasets:
        entry, noise = config.lightcurves[dataset.index], config.lightcurves[dataset.index].noise
        process = (noise.amplitude, noise.timescale, noise.quality) if noise else ()
        found |= dict(
            zip(noise_names(dataset), (entry.error_scale, entry.dilution, *process), strict=False)
        )
    return {name: prior for name, prior in found.items() if prior}


class Space:
    """Maps the walkers' coordinates to named parameters and their log prior, and back."""

    def __init__(
        self, system: System, priors: dict[str, Prior], bands: list[BandPrior], central: list[int]
    ) -> None:
        self.system, self.bands, self.central = system, bands, central
        self.priors = {name: prior for name, prior in priors.items() if prior.fixed is None}
        self.fixed = {name: p.fixed for name, p in priors.items() if p.fixed is not None}
        for band in bands:
            self.fixed |= band.fixed
        self.names = [*self.priors, *(name for band in bands for name in band.names)]

        nonnegative = {name for dataset in system.datasets for name in noise_names(dataset)}
        nonnegative |= {name for body in system.bodies for name in body.radii}
        fractions = {noise_names(dataset)[1] for dataset in system.datasets}
        stated = list(self.priors.items())
        low = [max(p.bounds[0], 0 if name in nonnegative else -np.inf) for name, p in stated]
        high = [min(p.bounds[1], 1 if name in fractions else np.inf) for name, p in stated]
        self._low, self._high = np.array([low, high])[..., None]
        self._normal = [(name, *prior.normal) for name, prior in stated if prior.normal]
        self._logarithmic = [name for name, prior in stated if prior.loguniform]
        self._to_limb = [
            body
            for body in system.bodies
            if (priors[body.key("impact")].uniform or (0, 0))[1] == "1+k"
        ]
        #: The columns of each dataset's free noise parameters, where the noise is correlated.
        self.noise_blocks = [
            [self.names.index(name) for name in (scale, *process) if name in self.priors]
            for scale, _, *process in map(noise_names, system.datasets)
            if self.priors.keys() & process
        ]
        self._changes = straightening(system, self.priors, bands, central)

    def values(self, coordinates: Array) -> tuple[dict[str, Values], Array]:
        """Every parameter, and the log prior density of the coordinates up to a constant."""
        table = np.array(coordinates.T, order="C")
        values: dict[str, Values] = self.fixed | dict(zip(self.names, table, strict=True))
        total = np.zeros(len(coordinates))
        for change in self._changes:
            total += change.forward(values)
        for name, mean, sd in self._normal:
            total -= 0.5 * ((values[name] - mean) / sd) ** 2
        for name in self._logarithmic:
            total -= np.log(values[name])
        for body in self._to_limb:  # so that k keeps its own prior, though b's range grows with it
            total -= np.log(1 + values[body.radii[0]] - self.priors[body.key("impact")].bounds[0])
        for band in self.bands:
            total += band.log_density(values)
        scalars = table[: len(self.priors)]
        inside = ((scalars >= self._low) & (scalars <= self._high)).all(axis=0)
        return values, np.where(inside & np.isfinite(total), total, -np.inf)

    def parameters(self, coordinates: Array) -> Array:
        """The free parameters, in an array shaped like the coordinates."""
        values, _ = self.values(coordinates.reshape(-1, len(self.names)))
        return np.stack([values[name] for name in self.names], axis=-1).reshape(coordinates.shape)

    def coordinates(self, parameters: Array) -> Array:
        """The inverse of `parameters`."""
        table = np.array(parameters.reshape(-1, len(self.names)).T, order="C")
        values = self.fixed | dict(zip(self.names, table, strict=True))
        for change in reversed(self._changes):
            change.backward(values)
        return table.T.reshape(parameters.shape)

    def named(self, parameters: Array) -> dict[str, Values]:
        """Every parameter by name, from one row of the free ones or from many."""
        values = self.fixed | dict(zip(self.names, parameters.T, strict=True))
        for band in self.bands:
            band.complete(values)
        return values


def space_of(config: Config, system: System, central: list[int], log: Log) -> Space:
    """The parameters and priors that resolved settings describe."""
    in_cube = config.sampler.coordinates == "alpha"
    with concerning("limb_darkening"):
        bands = [
            BandPrior(band, config.limb_darkening.for_band(band), config.star, in_cube, log)
            for band in system.laws
        ]
    return Space(system, _stated_priors(config, system), bands, central)
