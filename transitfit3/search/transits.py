"""Finding a planet's transits near where its ephemeris puts them.

A transit template is fitted together with a local quadratic, at each trial duration, offset and
drift of the period. Each trial's signal-to-noise ratio is scaled down by how badly it fits, so that
the star's own variations do not pass for a transit.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from transitfit3.config.values import Prior
from transitfit3.lightcurves.ephemeris import SOLAR_CROSSING, Ephemeris
from transitfit3.lightcurves.lightcurve import LightCurve
from transitfit3.parameters import priors
from transitfit3.support.arrays import Array, median

_BINS = 8  # to a duration; a trial spans three durations
_X = (np.arange(3 * _BINS) + 0.5) / _BINS - 1.5
_DESIGN = np.array([_X**0, _X, _X**2, -np.sqrt(np.maximum(1 - (2 * _X) ** 4, 0))])
_PAIRS = np.triu_indices(4)
_STRONG = 7.0
#: The share of a real transit's signal that the template may fail to fit without penalty.
_MISMATCH = 0.1


@dataclass(frozen=True)
class Candidate:
    """What is known of a planet's transits before they are sought."""

    name: str
    t0: Prior
    period: Prior
    duration: Prior | None = None
    skipped: tuple[int, ...] = ()
    timed: bool = False  # whether each transit has a time of its own


@dataclass(frozen=True)
class Trial:
    """Transits that were tried, and how well they fit."""

    ephemeris: Ephemeris
    depth: float
    score: float
    central: int  # an epoch amid the data
    span: int  # the most epochs from there to either end


def central_epoch(epochs: Array) -> int:
    """The epoch nearest to the middle of those observed."""
    return round(float(np.mean(epochs)))


def reach_of(planet: Candidate) -> float:
    """How far from its predicted time a transit is sought, in days."""
    guess = planet.duration.start or planet.duration.fixed or 0 if planet.duration else 0
    return min(planet.period.guess / 4, max(2.5 * _solar_duration(planet), 2 * guess))


def prior_covariance(planet: Candidate, epoch: int) -> Array:
    """The priors' covariance of (the time of this epoch, the period), taking them as Gaussian."""
    shear = np.array([[1, epoch], [0, 1]])
    return shear @ np.diag([priors.spread(planet.t0), priors.spread(planet.period)]) ** 2 @ shear.T


def search_all(curves: list[LightCurve], planets: list[Candidate]) -> list[Trial]:
    """Search for each planet, with the transits of any stronger ones masked."""
    found = [search(curves, planet) for planet in planets]
    order = sorted(range(len(planets)), key=lambda n: -found[n].score)
    for stronger, n in pairwise(order):
        curves = found[stronger].ephemeris.removed_from(curves)
        if (again := search(curves, planets[n])).score > 0:
            found[n] = again
    return found


def search(curves: list[LightCurve], planet: Candidate) -> Trial:
    """The time, period, duration and depth that fit best."""
    reach, t0, period = reach_of(planet), planet.t0.guess, planet.period.guess
    guess = Ephemeris(planet.name, t0, period, reach / 2.5, planet.skipped)
    stretches = [_Stretch(curve, guess, reach) for curve in curves]
    epochs = np.unique(np.concatenate([np.zeros(0, int), *(s.epochs for s in stretches)]))
    if epochs.size == 0:
        return Trial(guess, 1e-3, 0.0, 0, 0)
    central = central_epoch(epochs)
    best = own = Trial(guess, 1e-3, 0.0, central, int(np.abs(epochs - central).max()))
    for duration in _durations(planet, min(median(c.exposure) for c in curves)):
        step = duration / _BINS
        offsets = np.arange(-(count := int(reach / step)), count + 1) * step
        sums = np.zeros((epochs.size, offsets.size, 4))
        for stretch in stretches:
            stretch.add_fits(offsets, step, epochs, sums)
        trial = replace(best, ephemeris=replace(guess, duration=duration))
        best = max(best, _folded(trial, planet, epochs, offsets, sums), key=lambda f: f.score)
        if planet.timed:
            own = max(own, _one_by_one(trial, epochs, offsets, sums), key=lambda f: f.score)
    if not planet.timed:
        return best
    delays = {int(n): float(best.ephemeris.time(n) - guess.time(n)) for n in epochs}
    linear = replace(guess, duration=best.ephemeris.duration, delays=delays)
    return own if own.score > 0 else replace(best, ephemeris=linear)


def as_stated(found: Trial, planet: Candidate, share: float) -> Trial:
    """A trial at the user's own ephemeris, whose duration is a share of the Sun's."""
    duration = min(share * _solar_duration(planet), planet.period.guess / 4)
    stated = replace(
        found.ephemeris, t0=planet.t0.guess, period=planet.period.guess, duration=duration
    )
    return replace(found, ephemeris=stated)


def _solar_duration(planet: Candidate) -> float:
    """Of a central transit across the Sun."""
    return SOLAR_CROSSING * planet.period.guess ** (1 / 3)


def _durations(planet: Candidate, exposure: float) -> Array:
    longest = min(
        2 * max(2.5 * _solar_duration(planet), reach_of(planet)), 0.3 * planet.period.guess
    )
    trials = longest / 1.35 ** np.arange(16)
    trials = np.append(trials[1:][trials[1:] > 0.8 * exposure], longest)
    if prior := planet.duration:
        trials = trials[priors.allows(prior, trials)]
        if prior.start or not trials.size:
            trials = np.append(trials, max(prior.guess, longest / 300))
    return trials


class _Stretch:
    """One light curve, with spikes trimmed, as running sums that can be binned at will."""

    def __init__(self, curve: LightCurve, ephemeris: Ephemeris, reach: float) -> None:
        self.epochs = np.setdiff1d(ephemeris.epochs_near(curve.time, reach), ephemeris.skipped)
        self._centres, self._time = ephemeris.time(self.epochs), curve.time
        flux, noise = curve.despiked()
        weight = np.minimum(median(curve.error) / curve.error, 3) ** 2 / noise**2
        self._sums = np.pad(np.cumsum([weight, weight * (flux - 1)], axis=1), ((0, 0), (1, 0)))

    def add_fits(self, offsets: Array, step: float, epochs: Array, out: Array) -> None:
        """Add (template·data, template², data², degrees of freedom) by epoch and offset."""
        edges = offsets[0] + (np.arange(offsets.size + _X.size) - _X.size / 2) * step
        for start in range(0, self.epochs.size, 64):
            places = np.searchsorted(self._time, self._centres[start : start + 64, None] + edges)
            weight, weighted = np.diff(self._sums[:, places])
            filled = weight > 0
            squares = weighted**2 / np.where(filled, weight, 1)
            w, wy, wyy, n = sliding_window_view(
                [weight, weighted, squares, filled], _X.size, axis=2
            )
            gram = np.empty((5, 5, *w.shape[:2]))
            gram[_PAIRS] = np.moveaxis(w @ (_DESIGN[_PAIRS[0]] * _DESIGN[_PAIRS[1]]).T, 2, 0)
            gram[:4, 4], gram[4, 4] = np.moveaxis(wy @ _DESIGN.T, 2, 0), wyy.sum(axis=2)
            ridge = 1e-9 * gram[0, 0] + 1e-30
            for pivot in range(3):
                for row in range(pivot + 1, 5):
                    gram[row, row:] -= (
                        gram[pivot, row] / (gram[pivot, pivot] + ridge) * gram[pivot, row:]
                    )
            signal, norm, freedom = gram[3, 4], np.maximum(gram[3, 3], 0) + ridge, n.sum(axis=2) - 4
            fits = np.stack([signal, norm, gram[4, 4], freedom], axis=-1)
            out[np.searchsorted(epochs, self.epochs[start : start + 64])] += (
                fits * (freedom > 0)[..., None]
            )


def _scores(sums: Array) -> tuple[Array, Array]:
    """Signal-to-noise ratios and depths."""
    signal, norm, squares, freedom = np.moveaxis(sums, -1, 0)
    depth = signal / (norm + 1e-30)
    misfit = squares - (1 + _MISMATCH) * signal * depth
    return depth * np.sqrt(norm / np.maximum(1, misfit / np.maximum(freedom, 1))), depth


def _folded(trial: Trial, planet: Candidate, epochs: Array, offsets: Array, sums: Array) -> Trial:
    """The best strictly periodic transit of one duration."""
    ephemeris, span = trial.ephemeris, max(trial.span, 1)
    step = ephemeris.duration / _BINS
    drifts = np.arange(-16, 17) * 2 if trial.span and planet.period.fixed is None else np.zeros(1)
    drifts = drifts[(np.abs(drifts) - 2) * step / span < 3 * priors.spread(planet.period) + 1e-30]
    padded = sliding_window_view(np.pad(sums, ((0, 0), (32, 32), (0, 0))), offsets.size, axis=1)
    shifts = np.rint(np.outer(drifts, epochs - trial.central) / span).astype(int) + 32
    scores, depths = _scores(np.array([padded[np.arange(epochs.size), s].sum(0).T for s in shifts]))
    moves = np.stack(np.broadcast_arrays(offsets, drifts[:, None] * step / span), axis=-1)
    softened = prior_covariance(planet, trial.central) + np.diag([step, step / span]) ** 2
    penalty = np.sum(moves @ np.linalg.inv(softened) * moves, axis=-1)
    merit = scores * np.abs(scores) - penalty
    at = np.unravel_index(np.argmax(merit), merit.shape)
    offset, change = moves[at]
    t0, period = ephemeris.t0 + offset - trial.central * change, ephemeris.period + change
    moved = replace(ephemeris, t0=float(t0), period=float(period))
    return replace(trial, ephemeris=moved, depth=depths[at], score=np.sqrt(max(merit[at], 0)))


def _one_by_one(trial: Trial, epochs: Array, offsets: Array, sums: Array) -> Trial:
    """Each transit at its own best time, if most of them are plain to see and alike in depth."""
    scores, depths = _scores(sums)
    at = np.arange(epochs.size), scores.argmax(axis=1)
    strong = scores[at] > _STRONG
    if strong.any():
        depth = median(depths[at][strong])
        strong &= (depths[at] > depth / 2) & (depths[at] < 2 * depth)
    if strong.mean() < 0.5:
        return replace(trial, score=0.0)
    delays = dict(zip(epochs[strong].tolist(), offsets[at[1]][strong].tolist(), strict=True))
    ephemeris = replace(trial.ephemeris, delays=delays)
    return replace(
        trial, ephemeris=ephemeris, depth=depth, score=np.hypot.reduce(scores[at][strong])
    )
