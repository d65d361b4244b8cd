"""A likelihood whose cost does not grow with the data: reduced-order quadrature.

Near a fit, the changes δ of the transit span a few dozen dimensions, so their values at as many
points decide them everywhere (Canizares et al. 2015). Whitening and taking out the baselines are
linear, so for any fixed noise χ² is a quadratic form in those values.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from transitfit3.likelihood import kernel
from transitfit3.likelihood.model import ParameterSets
from transitfit3.likelihood.prediction import Prediction
from transitfit3.likelihood.windowed import WindowLikelihood
from transitfit3.support import threads
from transitfit3.support.arrays import Array

#: A dataset with fewer points costs little more than a transit's shape does in any case.
FEWEST = 1000
#: The dimensions are found from so many points for each planet; the data are visited in chunks.
_SAMPLE, _CHUNK = 2000, 6000
#: A change of up to _NEAR standard deviations is followed to _TOLERANCE of one; larger, less well.
_NEAR, _TOLERANCE = 8.0, 0.01


class ReducedLikelihood:
    """Stands in for `exact` among these examples, the first of which should fit well.

    Only the datasets that are named are reduced. Their noise must be fixed, but for the scale of
    white errors.
    """

    def __init__(self, exact: WindowLikelihood, examples: ParameterSets, datasets: list[int]):
        self._parts = [_Dataset(exact, examples, number) for number in datasets]
        rest = np.flatnonzero(~np.isin(exact.windows.dataset, datasets))
        self._rest = exact.only(rest) if rest.size else None

    def __call__(self, sets: ParameterSets, wanted: Array) -> Array:
        """ln L of each set of parameters that is wanted and possible, and −∞ for the others."""
        rows, total = np.flatnonzero(wanted & sets.possible), np.full(len(wanted), -np.inf)
        total[rows] = sum(part(sets, rows) for part in self._parts)
        total += self._rest(sets, wanted) if self._rest else 0.0
        return np.where(np.isfinite(total), total, -np.inf)


@dataclass(frozen=True)
class _Probe:
    """Some of a likelihood's points, at which the transit can be had without the others."""

    points: kernel.Points
    delays: Array

    @classmethod
    def at(cls, exact: WindowLikelihood, rows: Array) -> "_Probe":
        whole = exact.points
        windows, starts = np.unique(exact.windows.index[rows], return_index=True)
        own = {name: getattr(whole, name)[windows] for name in ("dataset", "band", "longest")}
        edges = np.append(starts, rows.size)
        points = whole._replace(time=whole.time[rows], half=whole.half[rows], edges=edges, **own)
        return cls(points, exact.timing.likeliest[windows])

    def dips(self, sets: ParameterSets, rows: Array) -> Array:
        found, everywhere = np.empty((rows.size, self.points.time.size)), self.points.band >= 0

        def fill(share: Array) -> None:
            found[share] = kernel.dips(self.points, sets, rows[share], self.delays, everywhere)

        threads.share(fill, np.arange(rows.size), rows.size * sets.orbits.shape[1] // 60)
        return found


class _Dataset:
    """ln L = height − (χ² + 2 g·δ + δ·Hδ)/2s² − (N − p) ln s + h·δ, for δ at the probe's points.

    The last term is the change of −½ ln |A|, to first order.
    """

    def __init__(self, exact: WindowLikelihood, examples: ParameterSets, number: int) -> None:
        windows, centre = exact.windows, examples.rows([0])
        own = np.flatnonzero(windows.dataset == number)
        chosen, mixes, nodes, interpolation = _dimensions(exact, examples, number)
        spanning, size = examples.rows([0, *chosen]), len(chosen)
        gram, leverage, self._height = np.zeros((size + 1, size + 1)), np.zeros(size), 0.0
        ends = np.cumsum(np.diff(windows.edges)[own]) // _CHUNK
        for part in map(exact.only, np.split(own, np.flatnonzero(np.diff(ends)) + 1)):
            dips, seen = part.dips(spanning), Prediction(part, centre)
            basis = mixes @ (dips[1:] - dips[0])
            white = np.vstack([seen.weigh(basis), seen.whitened])
            gram += white @ white.T
            sizes = np.diff(part.windows.edges)[part.windows.index]
            leverage += basis @ ((part.windows.basis**2).sum(axis=0) / sizes)
            self._height += part(centre, np.ones(1, dtype=bool))[0]
        self._number, self._probe = number, _Probe.at(exact, nodes)
        self._centre = self._probe.dips(centre, np.arange(1))
        self._scale = centre.noise["error_scale"][0, number]
        self._freedom, self._chi2 = exact.points.freedom[own].sum(), gram[-1, -1]
        self._slope, self._leverage = interpolation @ gram[-1, :-1], interpolation @ leverage
        self._curvature = interpolation @ gram[:-1, :-1] @ interpolation.T

    def __call__(self, sets: ParameterSets, rows: Array) -> Array:
        change = self._probe.dips(sets, rows) - self._centre
        scale = sets.noise["error_scale"][rows, self._number] / self._scale
        chi2 = self._chi2 + ((change @ self._curvature + 2 * self._slope) * change).sum(axis=1)
        fit = (self._chi2 - chi2 / scale**2) / 2 - self._freedom * np.log(scale)
        return np.asarray(self._height + fit + change @ self._leverage)


def _dimensions(
    exact: WindowLikelihood, examples: ParameterSets, number: int
) -> tuple[Array, Array, Array, Array]:
    """The examples that span the others; the mixes of them that are orthonormal; the points that
    tell those apart; and the matrix from δ at the points to the amount of each mix."""
    windows, random = exact.windows, np.random.default_rng(0)
    stands_for = np.zeros(windows.time.size)
    for planet in range(examples.orbits.shape[1]):
        own = np.isin(windows.index, windows.holding(planet)[0]) & (windows.owner == number)
        rows = np.flatnonzero(own & windows.used)
        drawn = random.choice(rows, min(rows.size, _SAMPLE), replace=False)
        stands_for[drawn] = rows.size / max(drawn.size, 1)
    rows = np.flatnonzero(stands_for)
    dips = _Probe.at(exact, rows).dips(examples, np.arange(len(examples.terms)))
    touched, noise = (dips != dips[0]).any(axis=0), examples.noise[0, number]
    rows, changes = rows[touched], (dips - dips[0])[:, touched]
    variance = noise["error_scale"] ** 2 / exact.points.weight[rows] + noise["jitter"] ** 2
    weight = np.sqrt(stands_for[rows] / variance)
    changes *= weight
    shrink = np.maximum(np.linalg.norm(changes, axis=1) / _NEAR, 1) ** -1.5
    changes *= shrink[:, None]
    factor, order, size, _ = linalg.lapack.dpstrf(changes @ changes.T, _TOLERANCE**2, lower=1)
    chosen, mixes = order[:size] - 1, np.linalg.inv(np.tril(factor[:size, :size]))
    basis = mixes @ changes[chosen]
    nodes = np.sort(linalg.qr(basis, mode="r", pivoting=True)[1][:size])
    interpolation = weight[nodes, None] * np.linalg.inv(basis[:, nodes])
    return chosen, mixes * shrink[chosen], rows[nodes], interpolation
