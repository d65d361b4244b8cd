"""The free parameters, their joint prior, and the map to the coordinates that walkers move in."""

from collections.abc import Iterable
from typing import NamedTuple, cast

import numpy as np

from transitfit3.likelihood.model import DatasetModel, JointModel
from transitfit3.parameters.prior import Prior
from transitfit3.posterior.coordinates import choose_transforms
from transitfit3.posterior.darkening import BandPrior
from transitfit3.posterior.transforms import Columns
from transitfit3.support.arrays import FloatArray, Floats
from transitfit3.terms.derived_prior import DerivedPrior


class Factor(NamedTuple):
    """One factor of a prior density."""

    name: str  # of the parameter that it belongs to, or of one among several
    logarithm: Floats  # by (sample,)


class ParameterSpace:
    """Maps the walkers' coordinates to named parameters and their log prior, and back.

    Parameters
    ----------
    model
    priors
        The prior of each of the model's `parameters`, by its full name.
    bands
        The joint prior on each band's limb darkening.
    central_epochs
        For each planet, the epoch of a transit amid the data.
    leader
        The number of the planet that the others are sampled after. Its transit's width is the
        coordinate of any density that they share.
    has_data
        False if only the priors are to be sampled. It changes nothing but the coordinates.

    Attributes
    ----------
    names : list of str
        The free parameters, in the order of the columns of parameters and of coordinates.
    priors, fixed : dict
        The priors of those that are not limb darkening, and the values of the fixed ones.
    derived_priors : dict
        The priors on derived columns, such as 'b.inclination'. Those are among the model's terms,
        and are no part of the log prior that this class gives.
    """

    def __init__(
        self,
        model: JointModel,
        priors: dict[str, Prior],
        bands: list[BandPrior],
        central_epochs: list[int],
        *,
        leader: int = 0,
        has_data: bool = True,
    ) -> None:
        self.model, self.bands, self.central_epochs = model, bands, central_epochs
        self.leader = leader
        self.priors = {name: prior for name, prior in priors.items() if prior.fixed is None}
        self.fixed: dict[str, Floats] = {
            name: prior.fixed for name, prior in priors.items() if prior.fixed is not None
        }
        for band in bands:
            self.fixed |= band.fixed
        self.names = [*self.priors, *(name for band in bands for name in band.names)]
        self.derived_priors = {
            t.column: t.prior for t in model.terms if isinstance(t, DerivedPrior)
        }
        declared, free = model.parameters, list(self.priors.items())
        low = [max(prior.bounds[0], declared[name].bounds[0]) for name, prior in free]
        high = [min(prior.bounds[1], declared[name].bounds[1]) for name, prior in free]
        self._low, self._high = np.array([low, high])[..., None]
        self._shaped = [(name, prior) for name, prior in free if prior.peak]
        self._shaped += [(name, prior) for name, prior in free if prior.loguniform]
        #: The planets whose impact parameter is uniform up to 1 + k.
        self._to_limb = [p for p in model.planets if priors[p.key("impact")].is_flat_to_limb]
        self._transforms = choose_transforms(
            model, self.priors, self.derived_priors, bands, central_epochs, leader, has_data
        )

    def values(self, coordinates: FloatArray) -> tuple[dict[str, Floats], FloatArray]:
        """Every parameter by name, and the log prior density of the coordinates up to a constant.

        The coordinates are by (sample, coordinate).
        """
        values, factors = self.factors(coordinates)
        return values, log_product(factors, len(coordinates))

    def factors(self, coordinates: FloatArray) -> tuple[dict[str, Floats], list[Factor]]:
        """What `values` gives, but with the log prior in the parts that add up to it."""
        values = self._by_name(np.array(coordinates.T, order="C"))
        jacobians = [Factor(t.name, t.forward(cast(Columns, values))) for t in self._transforms]
        return values, jacobians + self._prior_factors(values)

    def log_prior(self, parameters: FloatArray) -> FloatArray:
        """The log prior density of free parameters by (sample, parameter), up to a constant."""
        return log_product(self._prior_factors(self._by_name(parameters.T)), len(parameters))

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        """The free parameters, in an array shaped like the coordinates."""
        values, _ = self.values(coordinates.reshape(-1, len(self.names)))
        return np.stack([values[name] for name in self.names], axis=-1).reshape(coordinates.shape)

    def coordinates(self, parameters: FloatArray) -> FloatArray:
        """The walkers' coordinates, in an array shaped like the free parameters."""
        table = np.array(parameters.reshape(-1, len(self.names)).T, order="C")
        values = self._by_name(table)
        for transform in reversed(self._transforms):
            transform.inverse(cast(Columns, values))
        return table.T.reshape(parameters.shape)

    def named(self, parameters: FloatArray) -> dict[str, Floats]:
        """Every parameter by name, from one row of the free ones or from many."""
        values = self._by_name(parameters.T)
        for band in self.bands:
            band.complete(values)
        return values

    def columns(self, names: Iterable[str | None]) -> list[int]:
        """The columns of whichever of these parameters are free."""
        return [self.names.index(name) for name in names if name in self.names]

    def noise_columns(self, dataset: DatasetModel) -> list[int]:
        """The columns of a dataset's free noise parameters: its kernels', then the white ones."""
        names = *dataset.noise.kernel_parameters, "jitter", "error_scale"
        return self.columns(dataset.keys.get(name) for name in names)

    def _by_name(self, table: FloatArray) -> dict[str, Floats]:
        """The fixed values, and views of a table's rows, which are the free parameters."""
        return self.fixed | dict(zip(self.names, table, strict=True))

    def _prior_factors(self, values: dict[str, Floats]) -> list[Factor]:
        factors = [Factor(name, prior.log_shape(values[name])) for name, prior in self._shaped]
        # This lets k keep its own prior, though b's range grows with it.
        for planet in self._to_limb:
            k, lowest = planet.radii[0], self.priors[planet.key("impact")].bounds[0]
            factors.append(Factor(k, -np.log(1 + values[k] - lowest)))
        factors += [Factor(b.names[0], b.log_density(values)) for b in self.bands if b.names]
        if self.priors:
            scalars = np.array([values[name] for name in self.priors])
            is_inside = (scalars >= self._low) & (scalars <= self._high)
            factors += map(Factor, self.priors, np.where(is_inside, 0.0, -np.inf))
        return factors


def log_product(factors: Iterable[Factor], count: int) -> FloatArray:
    """The sum of the factors' logarithms for `count` samples, or −∞ where that is no number."""
    total = np.zeros(count)
    for factor in factors:
        total += factor.logarithm
    return np.where(np.isfinite(total), total, -np.inf)
