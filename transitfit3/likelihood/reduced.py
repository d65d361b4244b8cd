"""A likelihood whose cost does not grow with the data: reduced-order quadrature.

Near a fit, each signal's change δ is decided by its values at a few dozen nodes (see
`signal_basis`). Whitening and marginalising the baselines are linear, so for any fixed noise χ² is
a quadratic form in those values.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise, starmap

import numpy as np
from scipy import linalg

from transitfit3.likelihood.model import JointModel, ParameterSets
from transitfit3.likelihood.prediction import Prediction
from transitfit3.likelihood.signal_basis import SignalBasis, Unchanging
from transitfit3.likelihood.windowed import WindowLikelihood
from transitfit3.support import threads
from transitfit3.support.arrays import BoolArray, FloatArray, Floats, IntArray

#: A dataset with fewer points costs little more than one transit's shape does in any case.
_FEWEST = 1000
#: With no more datasets in a band, even small ones are reduced if they hold several signals.
_FEW_DATASETS = 3
#: The data are visited in chunks of about so many points.
_CHUNK = 16_000
#: With transit times to integrate over, so many examples are evaluated exactly.
_CALIBRATORS = 70
#: However far apart the examples are, at least so many windows are visited, with so many points.
_ENOUGH_WINDOWS, _ENOUGH_POINTS = 80, 25_000


@dataclass(frozen=True)
class ReductionTolerance:
    """How closely a reduced likelihood follows the exact one, and among how many examples."""

    examples: int
    tolerance: float  # in standard deviations of the data
    #: Several planets cost as the square of their dimensions, so up to this many add tolerances.
    planets: int = 1
    #: Visiting one window in n adds √n standard deviations of noise. That may be this share of a
    #: typical example's change.
    noise: float = 0.0
    #: Samples become examples with odds of this power of their distance, as the tails are hardest.
    outward: int = 0

    def scaled_for(self, model: JointModel) -> "ReductionTolerance":
        """The tolerance for a model's number of planets, each of which has tails of its own."""
        count = min(len(model.planets), self.planets)
        return replace(
            self, examples=int(self.examples * count**0.5), tolerance=self.tolerance * count
        )


FOR_SAMPLING = ReductionTolerance(400, 0.0004, planets=4, outward=4)
FOR_OPTIMISING = ReductionTolerance(160, 0.02)  # it visits all the data, or the peak would move
FOR_TEMPERING = ReductionTolerance(160, 0.02, noise=0.01)


def worth_reducing(exact: WindowLikelihood) -> BoolArray:
    """Whether each dataset's likelihood can be reduced, and would be quicker for it."""
    model, windows = exact.model, exact.windows
    sizes = np.bincount(windows.dataset, np.diff(windows.edges), len(model.datasets))
    group = exact.timing.group
    sizes[windows.dataset[np.bincount(group)[group] > 1]] = 0  # its times are another's too
    # Of several signals, it spares those that a move leaves as they were. But it tabulates a
    # transit's shape for each dataset, where the exact likelihood does so once for each band.
    bands = [dataset.band for dataset in model.datasets]
    is_spared = [
        len(model.signals_in(number)) > 1 and bands.count(band) <= _FEW_DATASETS
        for number, band in enumerate(bands)
    ]
    return np.asarray(sizes >= np.where(is_spared, 1, _FEWEST))


class ReducedLikelihood:
    """Stands in for an exact likelihood among some examples, the first of which should fit well.

    Only the `datasets` that are listed are reduced. Their noise must be fixed, but for the scale of
    white errors. It raises `Unchanging` if no signal changes in one of them.
    """

    def __init__(
        self,
        exact: WindowLikelihood,
        examples: ParameterSets,
        datasets: list[int],
        tolerance: ReductionTolerance,
    ) -> None:
        self._parts = {n: _ReducedDataset(exact, examples, n, tolerance) for n in datasets}
        rest = np.flatnonzero(~np.isin(exact.windows.dataset, datasets))
        self._rest = exact.only(rest) if rest.size else None

    def __call__(self, sets: ParameterSets, wanted: BoolArray) -> FloatArray:
        """ln L of each set of parameters that is wanted and possible, and −∞ for the others."""
        rows, total = np.flatnonzero(wanted & sets.possible), np.full(len(wanted), -np.inf)
        if rows.size:
            chosen = sets if rows.size == len(wanted) else sets.rows(rows)
            total[rows] = self.by_dataset(chosen).sum(axis=1)
        return np.where(np.isfinite(total), total, -np.inf)

    def by_dataset(self, sets: ParameterSets) -> FloatArray:
        """ln L by (set, dataset), of sets that are all possible."""
        totals = self._rest.by_dataset(sets) if self._rest else np.zeros(sets.noise.shape)
        for number, part in self._parts.items():
            totals[:, number] = part(sets)
        return totals

    @property
    def is_complete(self) -> bool:
        """Whether every dataset is reduced."""
        return self._rest is None

    def of_planet(self, sets: ParameterSets, wanted: BoolArray, planet: int) -> FloatArray:
        """What a planet adds to the reduced datasets' ln L, with all else as in the first example.

        It is −∞ for a set that is not wanted, or in which that planet's orbit is not possible.
        """
        rows = np.flatnonzero(wanted & np.isfinite(sets.orbits["a_over_rstar"][:, planet]))
        total = np.full(len(wanted), -np.inf)
        if rows.size:
            chosen = sets if rows.size == len(wanted) else sets.rows(rows)
            total[rows] = sum(part.of_planet(chosen, planet) for part in self._parts.values())
        return total


class _ReducedDataset:
    """ln L = constant − (χ² + 2 g·δ + δ·Hδ)/2s² − (N − p) ln s + h·δ, for δ at the signals' nodes.

    χ² is the first example's, s is the error scale over that example's, and N − p is the degrees of
    freedom. The last term is the change of the baselines' log determinant, to first order.
    """

    def __init__(
        self,
        exact: WindowLikelihood,
        examples: ParameterSets,
        number: int,
        tolerance: ReductionTolerance,
    ) -> None:
        self._bases: list[SignalBasis] = []
        for signal in exact.model.signals_in(number):
            with suppress(Unchanging):
                self._bases.append(
                    SignalBasis(exact, signal, number, examples, tolerance.tolerance)
                )
        if not self._bases:
            raise Unchanging
        centre, windows = examples.rows([0]), np.flatnonzero(exact.windows.dataset == number)
        visited, freedom = self._to_visit(exact, windows, tolerance), exact.points.freedom
        self._freedom = freedom[windows].sum()
        sums = self._products(exact, visited, centre) * (self._freedom / freedom[visited].sum())
        interpolation = linalg.block_diag(*(basis.interpolation for basis in self._bases))
        mixes = interpolation @ linalg.block_diag(*(basis.mixes for basis in self._bases))
        self._number, self._scale = number, centre.noise["error_scale"][0, number]
        self._centre, self._chi2 = self._at_nodes(centre), sums[-2, -1]
        self._log_likelihood = exact.by_window(centre, np.ones(1, dtype=bool))[0, windows].sum()
        self._slope, self._leverage = sums[-2:, :-1] @ mixes.T
        curvature = mixes @ sums[:-2, :-1] @ mixes.T  # a triangle of it takes half the work
        self._triangle = np.asfortranarray(np.triu(curvature) + np.tril(curvature, -1).T)
        ends = np.cumsum([0, *(len(basis.interpolation) for basis in self._bases)])
        self._nodes = list(starmap(slice, pairwise(ends)))  # of each signal
        if exact.timing.is_integrated:
            self._calibrate(exact.only(windows), examples.rows(slice(_CALIBRATORS)), interpolation)

    def __call__(self, sets: ParameterSets) -> FloatArray:
        scale = self._scale_of(sets)
        unchanged = self._chi2 * (1 - scale**-2) / 2 - self._freedom * np.log(scale)
        gain = self._gain(self._at_nodes(sets), slice(None), scale)
        return np.asarray(self._log_likelihood + unchanged + gain)

    def of_planet(self, sets: ParameterSets, planet: int) -> Floats:
        """What each of a planet's signals alone adds to ln L, in sum."""
        return sum(
            self._gain(basis.at_nodes(sets), nodes, self._scale_of(sets))
            for basis, nodes in zip(self._bases, self._nodes, strict=True)
            if basis.signal.planet == planet
        )

    def _scale_of(self, sets: ParameterSets) -> FloatArray:
        return np.asarray(sets.noise["error_scale"][:, self._number] / self._scale)

    def _gain(self, deficit: FloatArray, nodes: slice, scale: FloatArray) -> FloatArray:
        """The terms of ln L in δ, for a flux deficit by (set, node) at some of the nodes."""
        change, triangle = deficit - self._centre[:, nodes], self._triangle[nodes, nodes]
        curved = np.einsum("ij,ji->i", change, linalg.blas.dtrmm(1.0, triangle, change.T))
        chi2 = curved + 2 * (change @ self._slope[nodes])
        return np.asarray(change @ self._leverage[nodes] - chi2 / (2 * scale**2))

    def _to_visit(
        self, exact: WindowLikelihood, windows: IntArray, tolerance: ReductionTolerance
    ) -> IntArray:
        """Every window; or, if the examples are far enough apart, evenly spaced ones."""
        points = np.diff(exact.windows.edges)[windows].sum()
        change = min(basis.typical_change for basis in self._bases)
        most = min(windows.size / _ENOUGH_WINDOWS, points / _ENOUGH_POINTS)
        stride = max(1, int(min(most, (tolerance.noise * change) ** 2)))
        return windows[stride // 2 :: stride]

    def _products(
        self, exact: WindowLikelihood, windows: IntArray, centre: ParameterSets
    ) -> FloatArray:
        """The Gram matrix of the signals' changes and the residuals; below it, their leverages."""
        ends = np.cumsum(np.diff(exact.windows.edges)[windows]) // _CHUNK
        chunks = np.split(windows, np.flatnonzero(np.diff(ends)) + 1)
        by_chunk: dict[int, FloatArray] = {}

        @np.errstate(all="ignore")
        def visit(numbers: IntArray) -> None:
            for number in numbers.tolist():
                by_chunk[number] = self._products_in(exact.only(chunks[number]), centre)

        threads.share(visit, np.arange(len(chunks)), len(chunks))
        sums = np.asarray(sum(by_chunk[number] for number in range(len(chunks))))
        if exact.nuisance:
            products, _ = exact.nuisance.marginalise(sums[:-1], exact.windows.dataset[windows[0]])
            return np.vstack([products, sums[-1, -len(products) :]])
        return sums

    def _products_in(self, part: WindowLikelihood, centre: ParameterSets) -> FloatArray:
        prediction, groups = Prediction(part, centre), [b.changes(part) for b in self._bases]
        if part.nuisance:
            groups.insert(0, part.nuisance.shapes * prediction.relative_flux)
        changes = np.vstack(groups) if len(groups) > 1 else groups[0]
        shift = part.by_time(centre) if part.timing.is_integrated else None
        used, index = part.windows.used, part.windows.point_window
        shares = used / part.windows.sum(used)[index]
        leverage = changes @ ((part.windows.basis**2).sum(axis=0) * shares)
        return np.vstack([prediction.products(changes, shift), np.append(leverage, 0)])

    def _calibrate(
        self, exact: WindowLikelihood, sets: ParameterSets, interpolation: FloatArray
    ) -> None:
        """Add what integrating over the transit times adds, as a linear fit in δ and ln s."""
        misses = exact(sets, sets.possible) - self(sets)
        amounts = (self._at_nodes(sets) - self._centre) @ interpolation
        leading = np.linalg.svd(amounts, full_matrices=False)[2][: _CALIBRATORS // 5].T
        scales = np.log(self._scale_of(sets))
        design = np.column_stack([np.ones(scales.size), scales, amounts @ leading])
        known = np.isfinite(misses)
        offset, freedom, *slopes = np.linalg.lstsq(design[known], misses[known])[0]
        self._log_likelihood, self._freedom = self._log_likelihood + offset, self._freedom - freedom
        self._leverage += interpolation @ leading @ slopes

    def _at_nodes(self, sets: ParameterSets) -> FloatArray:
        return np.hstack([basis.at_nodes(sets) for basis in self._bases])
