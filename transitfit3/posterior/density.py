"""The log posterior: the log prior of the parameters, plus a sum of terms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from transitfit3.likelihood import reduced
from transitfit3.likelihood.model import ParameterSets
from transitfit3.likelihood.reduced import ReducedLikelihood, ReductionTolerance
from transitfit3.likelihood.signal_basis import Unchanging
from transitfit3.likelihood.windowed import WindowLikelihood
from transitfit3.posterior.blocks import datasets_of, planet_of
from transitfit3.posterior.photometry import Photometry, reducible_datasets
from transitfit3.posterior.samples import Samples
from transitfit3.posterior.space import ParameterSpace
from transitfit3.sampling.problem import Block
from transitfit3.support.arrays import BoolArray, FloatArray, extremes
from transitfit3.terms.term import Term


@dataclass(frozen=True)
class Posterior:
    """The log posterior density, up to a constant.

    Each term is evaluated only for the samples that the prior and the earlier terms allow, so the
    costly photometry comes last.
    """

    space: ParameterSpace
    terms: Sequence[Term]

    @classmethod
    def of(cls, space: ParameterSpace, likelihood: WindowLikelihood) -> "Posterior":
        """With all the terms of the space's model, and the photometry."""
        return cls(space, [*space.model.terms, Photometry(likelihood)])

    @classmethod
    def prior(cls, space: ParameterSpace) -> "Posterior":
        """With the data switched off: only the terms that are priors."""
        return cls(space, [term for term in space.model.terms if term.is_prior])

    def __call__(self, coordinates: FloatArray) -> FloatArray:
        """The density in the walkers' coordinates, which are by (sample, coordinate)."""
        with np.errstate(all="ignore"):
            values, log_prior = self.space.values(coordinates)
            return self._add_terms(Samples(self.space, values, len(coordinates)), log_prior)

    def by_block(self, coordinates: FloatArray, family: Sequence[Block]) -> FloatArray:
        """The part of the log density that depends on each of a family's blocks, by (row, block).

        In every row, the columns of all other blocks must be ones that the posterior allows.
        """
        space = self.space
        with np.errstate(all="ignore"):
            values, factors = space.factors(coordinates)
            numbers = {space.names[c]: n for n, block in enumerate(family) for c in block.columns}
            parts = np.zeros((len(family), len(coordinates)))
            for name, logarithm in factors:
                if name in numbers:
                    parts[numbers[name]] += logarithm
            is_allowed = np.isfinite(parts)
            if family[0].is_loose:
                assert isinstance(self.likelihood, ReducedLikelihood)
                sets = space.model.pack(values, len(coordinates))
                for part, allowed, block in zip(parts, is_allowed, family, strict=True):
                    part += self.likelihood.of_planet(sets, allowed, planet_of(space, block))
            elif not datasets_of(space, family[0]):
                others = replace(
                    self, terms=[t for t in self.terms if not isinstance(t, Photometry)]
                )
                parts[0] = others._add_terms(Samples(space, values, len(coordinates)), parts[0])
            elif likelihood := self.likelihood:
                if not is_allowed.all():
                    values, _ = space.factors(_with_stand_ins(coordinates, family, is_allowed))
                by_dataset = likelihood.by_dataset(space.model.pack(values, len(coordinates)))
                parts += [by_dataset[:, datasets_of(space, block)].sum(axis=1) for block in family]
        return np.where(np.isfinite(parts), parts, -np.inf).T

    @property
    def separates(self) -> bool:
        """Whether `by_block` can give each planet's part: it can if all the data are reduced."""
        return isinstance(self.likelihood, ReducedLikelihood) and self.likelihood.is_complete

    def columns_read(self, parameters: FloatArray) -> set[str]:
        """The columns that the terms besides the photometry read, when given these samples."""
        samples = Samples.of(self.space, parameters)
        with np.errstate(all="ignore"):
            for term in self.space.model.terms:
                term.log_probability(samples)
        return samples.read

    def in_parameters(self, parameters: FloatArray) -> FloatArray:
        """The density in the free parameters themselves, which are by (sample, parameter)."""
        with np.errstate(all="ignore"):
            samples = Samples.of(self.space, parameters)
            return self._add_terms(samples, self.space.log_prior(parameters))

    @property
    def likelihood(self) -> WindowLikelihood | ReducedLikelihood | None:
        """The likelihood of the photometry, unless the data are switched off."""
        return next((term.likelihood for term in self.terms if isinstance(term, Photometry)), None)

    def pack(self, parameters: FloatArray) -> ParameterSets:
        """One row of free parameters, or many, as the likelihood takes them."""
        return Samples.of(self.space, np.atleast_2d(parameters)).sets

    def near(self, rows: FloatArray, *, roughly: bool = False) -> "Posterior":
        """A quicker density that is nearly this one among these rows of coordinates.

        The first row should fit well. Where nothing is to be gained, this density is returned.
        """
        return self.reduced(rows, reduced.FOR_TEMPERING if roughly else reduced.FOR_SAMPLING)

    def reduced(self, rows: FloatArray, tolerance: ReductionTolerance) -> "Posterior":
        """The density of `near`, to any tolerance: the photometry's likelihood is reduced."""
        exact = self.likelihood
        if not isinstance(exact, WindowLikelihood):
            return self
        if not (datasets := reducible_datasets(self.space, exact)):
            return self
        tolerance = tolerance.scaled_for(self.space.model)
        examples = self.pack(self.space.parameters(self._examples(rows, tolerance)))
        try:
            quicker = Photometry(ReducedLikelihood(exact, examples, datasets, tolerance))
        except (Unchanging, np.linalg.LinAlgError):
            return self
        return replace(
            self, terms=[quicker if isinstance(t, Photometry) else t for t in self.terms]
        )

    def _examples(self, rows: FloatArray, tolerance: ReductionTolerance) -> FloatArray:
        """The first row, the extreme ones, and blends of pairs that reach beyond the rest."""
        count, random, ends = tolerance.examples, np.random.default_rng(0), rows[extremes(rows)]
        whitened = np.linalg.qr(rows - rows.mean(axis=0))[0]
        odds = np.linalg.norm(whitened, axis=1) ** tolerance.outward
        one, other = (random.choice(rows, 2 * count, p=p) for p in (odds / odds.sum(), None))
        blends = one + random.uniform(-0.4, 0.3, (len(one), 1)) * (other - one)
        rows = np.vstack([rows[:1], ends, blends, rows])[: 3 * count + len(ends)]
        return rows[np.isfinite(Posterior.prior(self.space)(rows))][: count + len(ends)]

    def _add_terms(self, samples: Samples, log_prior: FloatArray) -> FloatArray:
        total = np.where(samples.sets.possible, log_prior, -np.inf)
        for term in self.terms:
            allowed = np.flatnonzero(total > -np.inf)
            if allowed.size == samples.count:
                total += term.log_probability(samples)
            elif allowed.size:
                total[allowed] += term.log_probability(samples.rows(allowed))
        return np.where(np.isfinite(total), total, -np.inf)


def _with_stand_ins(
    coordinates: FloatArray, family: Sequence[Block], is_allowed: BoolArray
) -> FloatArray:
    """The coordinates, with each block that its prior forbids taken from a row where it does not.

    A row's other blocks can then be evaluated. `is_allowed` is by (block, row).
    """
    rows = coordinates.copy()
    for block, allowed in zip(family, is_allowed, strict=True):
        rows[np.ix_(~allowed, block.columns)] = rows[np.argmax(allowed), block.columns]
    return rows
