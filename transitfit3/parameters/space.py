"""The free parameters, their joint prior, and the map to the coordinates that walkers move in."""

from collections.abc import Iterator

import numpy as np

from transitfit3.config.values import Prior
from transitfit3.likelihood.model import JointModel
from transitfit3.parameters.coordinates import straightening
from transitfit3.parameters.darkening import BandPrior
from transitfit3.parameters.priors import draw
from transitfit3.support.arrays import Array, Values


class ParameterSpace:
    """Maps the walkers' coordinates to named parameters and their log prior, and back."""

    def __init__(
        self,
        model: JointModel,
        priors: dict[str, Prior],
        bands: list[BandPrior],
        central: list[int],
    ) -> None:
        self.model, self.bands, self.central = model, bands, central
        self.priors = {name: prior for name, prior in priors.items() if prior.fixed is None}
        self.fixed = {name: p.fixed for name, p in priors.items() if p.fixed is not None}
        for band in bands:
            self.fixed |= band.fixed
        self.names = [*self.priors, *(name for band in bands for name in band.names)]

        nonnegative = {name for dataset in model.datasets for name in dataset.keys.values()}
        nonnegative |= {name for body in model.planets for name in body.radii}
        fractions = {dataset.keys["dilution"] for dataset in model.datasets}
        stated = list(self.priors.items())
        low = [max(p.bounds[0], 0 if name in nonnegative else -np.inf) for name, p in stated]
        high = [min(p.bounds[1], 1 if name in fractions else np.inf) for name, p in stated]
        self._low, self._high = np.array([low, high])[..., None]
        self._normal = [(name, *prior.normal) for name, prior in stated if prior.normal]
        self._logarithmic = [name for name, prior in stated if prior.loguniform]
        self._to_limb = [
            body
            for body in model.planets
            if (priors[body.key("impact")].uniform or (0, 0))[1] == "1+k"
        ]
        #: The columns of each dataset's free noise parameters, where the noise is correlated.
        self.blocks = [
            [self.names.index(name) for name in (scale, *process) if name in self.priors]
            for scale, _, *process in (dataset.keys.values() for dataset in model.datasets)
            if self.priors.keys() & process
        ]
        self._changes = straightening(model, self.priors, bands, central)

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

    def plateaus(
        self, samples: Array, block: list[int], random: np.random.Generator
    ) -> Iterator[Array]:
        """Made-up samples for a block of noise parameters, where walkers rarely go and would stick.

        If the white or the correlated noise can explain the data alone, the other is free to be as
        small as its prior allows: the posterior has a wide, low plateau beside its peak.
        """
        for column in block if block in self.blocks else ():
            quantity = self.names[column].rpartition(".")[2]
            if quantity in ("error_scale", "noise_amplitude"):
                least = samples[np.argsort(samples[:, column])[: 1 + len(samples) // 50]].repeat(
                    8, axis=0
                )
                for free in (
                    block[block.index(column) :] if quantity == "noise_amplitude" else [column]
                ):
                    least[:, free] = np.abs(draw(self.priors[self.names[free]], len(least), random))
                yield least[least[:, column] < np.median(samples[:, column])]
