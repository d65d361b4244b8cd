"""The likelihood of a set of windows, and the model behind it, for sets of parameters."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from transitfit3.lightcurves.windows import Windows
from transitfit3.likelihood import kernel
from transitfit3.likelihood.model import JointModel, ParameterSets
from transitfit3.likelihood.noise.process import CorrelatedNoise, Process
from transitfit3.support import threads
from transitfit3.support.arrays import Array
from transitfit3.transit.evaluate import half_exposures

#: A thread is worth waking for about this many points of work; a transit shape costs _SHAPE.
_WORTH_A_THREAD, _SHAPE = 60_000, 4000
#: Correlated noise takes about this many points at a time.
_BATCH = 30_000


@dataclass(frozen=True)
class Timing:
    """Transit times to integrate over, as a quadrature rule for each window."""

    delays: Array  # (window, node, planet): days after the linear ephemeris
    log_weights: Array  # (window, node): −∞ for nodes that a window does not need
    likeliest: Array  # (window, planet)

    @classmethod
    def exact(cls, delays: Array) -> "Timing":
        """One node in each window."""
        return cls(delays[:, None].copy(), np.zeros((len(delays), 1)), delays)


class Prediction(NamedTuple):
    """The parts of the model at every point. Their sum is baseline × transit + correlated."""

    baseline: Array
    transit: Array
    correlated: Array

    @property
    def flux(self) -> Array:
        """The whole model."""
        return self.baseline * self.transit + self.correlated


class WindowLikelihood:
    """Does the work of a `Likelihood`. Each set of parameters is independent of the others."""

    def __init__(
        self,
        windows: Windows,
        model: JointModel,
        timing: Timing | None = None,
    ) -> None:
        self.windows, self.model = windows, model
        self.timing = timing or Timing.exact(np.zeros((len(windows), len(model.planets))))
        self._points = _points(windows, model)
        self._correlated = [
            CorrelatedNoise(dataset.noise, windows, self._points, number)
            for number, dataset in enumerate(model.datasets)
            if isinstance(dataset.noise, Process) and number in windows.dataset
        ]
        nodes = np.isfinite(self.timing.log_weights).sum(axis=1)
        self._work = nodes @ np.diff(windows.edges) + _SHAPE * len(model.planets) * len(model.laws)

    def __call__(self, sets: ParameterSets, wanted: Array) -> Array:
        """ln L of each set of parameters that is wanted and possible, and −∞ for the others."""
        terms = self.by_node(sets, wanted, self.timing) + self.timing.log_weights
        total = (np.logaddexp.reduce(terms, axis=2) if terms.shape[2] > 1 else terms[..., 0]).sum(1)
        return np.where(np.isfinite(total), total, -np.inf)

    def by_node(self, sets: ParameterSets, wanted: Array, timing: Timing) -> Array:
        """ln L for each set of parameters, window and node."""
        rows = np.flatnonzero(wanted & sets.possible)
        out = np.full((len(wanted), *timing.log_weights.shape), -np.inf)

        def evaluate(share: Array) -> None:
            kernel.white_noise(self._points, sets, share, timing.delays, timing.log_weights, out)

        if self._points.white.any():
            threads.share(evaluate, rows, rows.size * self._work // _WORTH_A_THREAD)
        at_once = max(1, _BATCH // (self.windows.time.size * timing.delays.shape[1]))
        for start in range(0, rows.size if self._correlated else 0, at_once):
            some = rows[start : start + at_once]
            transits = kernel.transits(self._points, sets, some, timing.delays)
            for noise in self._correlated:
                found = noise.log_likelihood(sets.noise[some, noise.dataset], transits)
                out[np.ix_(some, noise.windows)] = found
        return out

    def transit(self, sets: ParameterSets) -> Array:
        """The relative flux at every point, for one set of parameters."""
        delays = self.timing.likeliest[:, None].copy()
        return kernel.transits(self._points, sets, np.zeros(1, dtype=np.intp), delays)[0, 0]

    def predict(self, sets: ParameterSets) -> Prediction:
        """The model for one set of parameters, with the baselines that fit best."""
        points, windows = self._points, self.windows
        transit = self.transit(sets)
        residual = points.excess + (1 - transit)
        grams = windows.grams(np.vstack([points.basis * transit, residual]), points.weight)
        for noise in self._correlated:
            grams[noise.windows] = noise.grams(sets.noise[0, noise.dataset], transit)
        coefficients = (np.linalg.pinv(grams[:, :-1, :-1]) @ grams[:, :-1, -1:])[..., 0]
        trend = np.einsum("jn,nj->n", points.basis, coefficients[windows.index])
        correlated = np.zeros(transit.size)
        for noise in self._correlated:
            noise.predict(sets.noise[0, noise.dataset], residual - trend * transit, correlated)
        return Prediction((1 + trend) * windows.level, transit, correlated * windows.level)


def _points(windows: Windows, model: JointModel) -> kernel.Points:
    error, starts = windows.error / windows.level, windows.edges[:-1]
    weight, excess = windows.used / error**2, windows.flux / windows.level - 1
    half = np.concatenate([half_exposures(part) for part in np.split(windows.exposure, starts[1:])])
    freedom = windows.sum(windows.used) - windows.rank
    bands = np.array([list(model.laws).index(dataset.band) for dataset in model.datasets])
    return kernel.Points(
        windows.time,
        half,
        excess,
        weight,
        windows.basis,
        windows.edges,
        windows.rank,
        windows.dataset,
        band=bands[windows.dataset],
        longest=np.maximum.reduceat(half, starts),
        gram=windows.grams(np.vstack([windows.basis, excess]), weight),
        freedom=freedom,
        constant=-windows.sum(windows.used * np.log(error)) - freedom * np.log(2 * np.pi) / 2,
        white=np.array([not dataset.noise.quantities for dataset in model.datasets])[
            windows.dataset
        ],
    )
