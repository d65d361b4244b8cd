"""Transits with times of their own.

Given the shared parameters, each window's transit time is independent of all the others, so it is
integrated out on a few nodes, and hundreds of transits add no dimension. Its prior is flat within
half a duration of where the search or the best fit put the transit.
"""

import math
from itertools import product

import numpy as np
from scipy.special import softmax

from transitfit3.lightcurves.ephemeris import Ephemeris
from transitfit3.lightcurves.windows import Windows
from transitfit3.likelihood.model import ParameterSets
from transitfit3.likelihood.windowed import Timing, WindowLikelihood
from transitfit3.support.arrays import Array

_GRID = np.linspace(0, 1, 41)
#: Nodes reach until ln L has fallen by this much: 5.5 standard deviations.
_DROP = 15.0


def expected_delays(windows: Windows, ephemerides: list[Ephemeris]) -> Array:
    """(window, planet): the delay of each planet's nearest transit."""
    middle = (windows.time[windows.edges[:-1]] + windows.time[windows.edges[1:] - 1]) / 2
    delays = np.column_stack(
        [ephemeris.delay(ephemeris.epoch(middle)) for ephemeris in ephemerides]
    )
    for planet, ephemeris in enumerate(ephemerides):
        own, epochs = windows.holding(planet)
        delays[own, planet] = ephemeris.delay(epochs)
    return delays


def scan(
    likelihood: WindowLikelihood, sets: ParameterSets, planet: int, low: Array, high: Array
) -> tuple[Array, Array]:
    """Delays across each of a planet's windows, and ln L[set, window, delay] there."""
    own, _ = likelihood.windows.holding(planet)
    grid = low[:, None] + (high - low)[:, None] * _GRID
    delays = np.repeat(likelihood.timing.likeliest[:, None], _GRID.size, axis=1)
    weights = np.full(delays.shape[:2], -np.inf)
    delays[own, :, planet], weights[own] = grid, 0.0
    timing = Timing(delays, weights, likelihood.timing.likeliest)
    return grid, likelihood.by_node(sets, sets.possible, timing)[:, own]


def moments(grid: Array, weights: Array) -> tuple[Array, Array]:
    """The mean and standard deviation of each window's delay."""
    mean = (grid * weights).sum(axis=-1)
    return mean, np.sqrt(((grid - mean[..., None]) ** 2 * weights).sum(axis=-1))


def quadrature(
    likelihood: WindowLikelihood, best: ParameterSets, ephemerides: list[Ephemeris]
) -> Timing:
    """Evenly spaced nodes over the times that each window allows, at the best fit."""
    windows = likelihood.windows
    centres = expected_delays(windows, ephemerides)
    likeliest = centres.copy()
    nodes = [[np.array([delay]) for delay in row] for row in centres]
    for planet, body in enumerate(likelihood.model.planets):
        if not body.timed:
            continue
        own, epochs = windows.holding(planet)
        ephemeris, each = ephemerides[planet], np.arange(own.size)
        earliest, latest = (
            centres[own, planet] + side * ephemeris.duration / 2 for side in (-1, 1)
        )
        low, high = earliest, latest
        for _ in range(4):  # zoom in
            grid, (found,) = scan(likelihood, best, planet, low, high)
            close = found > found.max(axis=1, keepdims=True) - _DROP
            step = (high - low) * _GRID[1]
            low = np.maximum(grid[each, close.argmax(axis=1)] - step, earliest)
            high = np.minimum(grid[each, -1 - close[:, ::-1].argmax(axis=1)] + step, latest)
        likeliest[own, planet] = grid[each, found.argmax(axis=1)]
        _, sd = moments(grid, softmax(found, axis=1))
        # The time of a partial transit moves with the duration, and so needs more room.
        room = (high - low) / 2 * ~_whole(windows, own, ephemeris.time(epochs), ephemeris.duration)
        low, high = np.maximum(low - room, earliest), np.minimum(high + room, latest)
        spacing = np.clip(1.4 * sd, (high - low) * _GRID[1], ephemeris.duration / 20)
        for w, start, end, count in zip(
            own, low, high, np.ceil((high - low) / spacing), strict=True
        ):
            nodes[w][planet] = start + (end - start) * (np.arange(count) + 0.5) / count
    most = max(math.prod(axis.size for axis in row) for row in nodes)
    delays, log_weights = (
        np.repeat(likeliest[:, None], most, axis=1),
        np.full((len(nodes), most), -np.inf),
    )
    for w, row in enumerate(nodes):
        combined = list(product(*row))
        delays[w, : len(combined)] = combined
        log_weights[w, : len(combined)] = sum(
            np.log(axis[1] - axis[0]) for axis in row if axis.size > 1
        )
    return Timing(delays, log_weights, likeliest)


def _whole(windows: Windows, own: Array, middle: Array, duration: float) -> Array:
    """Whether each window has points near both ends of its transit."""
    ends = np.full((2, len(windows)), np.inf)
    ends[:, own] = middle - duration / 2, middle + duration / 2
    near = np.abs(windows.time - ends[:, windows.index]) < duration / 8 + windows.exposure
    return windows.sum(near)[:, own].min(axis=0) > 0
