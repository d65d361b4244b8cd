"""Correlated noise: a celerite2 Gaussian process in each window, independent between windows.

With time in units of the timescale and flux in units of the amplitude, all walkers have one kernel.
Their windows are laid end to end, too far apart to feel each other, and factorised in one call.
"""

import numpy as np
from celerite2 import GaussianProcess, driver, terms

from transitfit3.config.values import Prior
from transitfit3.lightcurves.windows import Windows
from transitfit3.likelihood.kernel import Points, segment_grams, segment_likelihoods
from transitfit3.likelihood.noise.white import Noise
from transitfit3.support.arrays import Array, Values

#: Timescales between windows.
_APART = 15


class Process(Noise):
    """White noise plus a Gaussian process."""

    quantities: tuple[str, ...] = ("amplitude", "timescale")

    def default_priors(self, cadence: float) -> dict[str, Prior]:
        return {
            "amplitude": Prior(loguniform=(1e-6, 0.1)),
            "timescale": Prior(loguniform=(float(f"{2 * min(0.5, cadence):.3g}"), 2)),
        }

    def term(self, amplitude: float, timescale: float, quality: float) -> terms.Term:
        """The covariance with these parameters."""
        raise NotImplementedError


class CorrelatedNoise:
    """The likelihood of one dataset's windows. `noise` has the fields of `NOISE`."""

    def __init__(self, process: Process, windows: Windows, points: Points, dataset: int) -> None:
        self._term = process.term
        self.dataset = dataset
        self.windows = np.flatnonzero(windows.dataset == dataset)
        self._all = np.flatnonzero(windows.owner == dataset)
        self._rows = self._all[windows.used[self._all]]
        index = windows.index
        self._since = windows.time - windows.time[windows.edges[index]]
        self._place, self._longest = index - self.windows[0], self._since.max()
        self._sizes = windows.sum(windows.used)[self.windows].astype(int)
        self._variance = 1 / points.weight[self._rows]
        self._flux = 1 + points.excess[self._rows]
        self._basis = points.basis[:, self._rows].T
        self._rank = points.rank[self.windows]

    def log_likelihood(self, noise: Array, transits: Array) -> Array:
        """ln L by (set, window, node), for transit models by (set, node, point)."""
        found = np.full((len(noise), self.windows.size, transits.shape[1]), -np.inf)
        for quality in np.unique(noise["quality"]):
            sets = np.flatnonzero(noise["quality"] == quality)
            try:
                factors = self._factors(noise[sets])
            except driver.LinAlgError:  # one set spoils them all, so each is tried alone
                for own in sets[:, None] if sets.size > 1 else ():
                    found[own] = self.log_likelihood(noise[own], transits[own])
                continue
            for node in range(transits.shape[1]):
                grams, log_determinants = self._grams(noise[sets], factors, transits[sets, node])
                own = (
                    segment_likelihoods(grams, np.tile(self._rank, sets.size))
                    - log_determinants / 2
                )
                found[sets, :, node] = own.reshape(sets.size, -1)
        return found - ((self._sizes - self._rank) * np.log(2 * np.pi) / 2)[:, None]

    def grams(self, noise: Array, transit: Array) -> Array:
        """For one set, each window's Gram matrix of [mX, y − m] under the inverse covariance."""
        return self._grams(
            np.atleast_1d(noise), self._factors(np.atleast_1d(noise)), transit[None]
        )[0]

    def predict(self, noise: Values, residual: Array, out: Array) -> None:
        """Write the process's mean, given the residuals, at all of this dataset's points."""
        process = GaussianProcess(self._term(noise["amplitude"], 1.0, noise["quality"]))
        process.compute(
            self._times(np.atleast_1d(noise), self._rows),
            diag=self._variance * noise["error_scale"] ** 2,
        )
        out[self._all] = process.predict(
            residual[self._rows], t=self._times(np.atleast_1d(noise), self._all)
        )

    def _times(self, noise: Array, rows: Array) -> Array:
        timescale, quality = noise["timescale"][:, None], noise["quality"][0] or 1.0
        stride = self._longest / timescale + _APART * max(quality, 1 / quality)
        starts = (np.cumsum(stride)[:, None] - stride) * (self._place[self._all[-1]] + 1)
        return (starts + self._place[rows] * stride + self._since[rows] / timescale).ravel()

    def _factors(self, noise: Array) -> tuple[Array, ...]:
        """The covariance as L D Lᵀ, in celerite's form."""
        time = self._times(noise, self._rows)
        white = np.outer((noise["error_scale"] / noise["amplitude"]) ** 2, self._variance).ravel()
        c, a, u, v = self._term(1.0, 1.0, noise["quality"][0]).get_celerite_matrices(time, white)
        d, w = driver.factor(time, c, a, u, v, a, v)
        return time, c, u, w, d

    def _grams(
        self, noise: Array, factors: tuple[Array, ...], transits: Array
    ) -> tuple[Array, Array]:
        own = transits[:, self._rows]
        columns = np.empty((*own.shape, self._basis.shape[1] + 1))
        columns[..., :-1], columns[..., -1] = self._basis * own[..., None], self._flux - own
        columns = columns.reshape(own.size, -1)
        variance = factors[-1] * np.repeat(noise["amplitude"] ** 2, own.shape[1])
        independent = driver.solve_lower(*factors[:-1], columns, columns)
        return segment_grams(independent, variance, np.tile(self._sizes, len(noise)))
