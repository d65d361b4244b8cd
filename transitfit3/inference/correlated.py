"""Correlated noise: a celerite2 Gaussian process in each window, independent between windows."""

import numpy as np
from celerite2 import GaussianProcess, terms
from celerite2.driver import LinAlgError

from transitfit3.arrays import Array
from transitfit3.inference.kernel import Points, marginalise
from transitfit3.lightcurves.windows import Windows

#: Timescales put between windows, so that one factorisation serves all and none feels another.
_APART = 15


def process_of(kernel: str, amplitude: float, timescale: float, quality: float) -> GaussianProcess:
    """The Gaussian process with these parameters. Only the oscillator has a quality."""
    if kernel == "sho":
        return GaussianProcess(terms.SHOTerm(sigma=amplitude, rho=timescale, Q=quality))
    return GaussianProcess(terms.Matern32Term(sigma=amplitude, rho=timescale, eps=0.01 / timescale))


class CorrelatedNoise:
    """The likelihood of one dataset's windows."""

    def __init__(self, kernel: str, windows: Windows, points: Points, dataset: int) -> None:
        self._kernel = kernel
        self.dataset = dataset
        self.windows = np.flatnonzero(windows.dataset == dataset)
        self._all = np.flatnonzero(windows.dataset[windows.index] == dataset)
        self._rows = self._all[windows.used[self._all]]
        index = windows.index
        self._since = windows.time - windows.time[windows.edges[index]]
        self._place, self._longest = index - self.windows[0], self._since.max()
        self._starts = np.searchsorted(index[self._rows], self.windows)
        self._variance = 1 / points.weight[self._rows]
        self._flux = 1 + points.excess[self._rows]
        self._basis = points.basis[:, self._rows].T
        self._rank = points.rank[self.windows]
        self._zeros = np.zeros(self._rows.size)

    def log_likelihood(self, noise: Array, transits: list[Array]) -> Array:
        """ln L of each window under each of these transit models."""
        try:
            process = self._process(noise)
        except LinAlgError:
            return np.full((self.windows.size, len(transits)), -np.inf)
        # The windows share the determinant: only its sum, and differences within one, matter.
        constant = process.log_likelihood(self._zeros) + self._rank.sum() * np.log(2 * np.pi) / 2
        found = [
            [marginalise(gram, rank, 1.0) for gram, rank in zip(grams, self._rank, strict=True)]
            for grams in (self._grams(process, transit) for transit in transits)
        ]
        return np.transpose(found) + constant / self.windows.size

    def grams(self, noise: Array, transit: Array) -> Array:
        """Each window's Gram matrix of [mX, y − m] under the inverse covariance."""
        return self._grams(self._process(noise), transit)

    def predict(self, noise: Array, residual: Array, out: Array) -> None:
        """Write the process's mean, given the residuals, at all of this dataset's points."""
        times = self._times(noise)[self._all]
        out[self._all] = self._process(noise).predict(residual[self._rows], t=times)

    def _times(self, noise: Array) -> Array:
        timescale, quality = noise[3], noise[4] or 1.0
        gap = _APART * timescale * max(quality, 1 / quality)
        return self._since + self._place * (self._longest + gap)

    def _process(self, noise: Array) -> GaussianProcess:
        process = process_of(self._kernel, *noise[2:])
        time = self._times(noise)[self._rows]
        process.compute(time, diag=self._variance * noise[0] ** 2, check_sorted=False)
        return process

    def _grams(self, process: GaussianProcess, transit: Array) -> Array:
        own = transit[self._rows]
        columns = np.column_stack([self._basis * own[:, None], self._flux - own])
        solved = process.apply_inverse(columns)
        ends = [*self._starts[1:], own.size]
        return np.array(
            [columns[a:b].T @ solved[a:b] for a, b in zip(self._starts, ends, strict=True)]
        )
