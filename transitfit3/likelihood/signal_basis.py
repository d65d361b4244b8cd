"""Empirical interpolation of one signal in one dataset (Canizares et al. 2015).

Among example parameters near a fit, a signal's changes span a few dozen dimensions. Its values at
as many well-chosen points, the *nodes*, therefore decide it at all the others.
"""

from itertools import count

import numpy as np
from scipy import linalg

from transitfit3.likelihood.model import JointModel, ParameterSets, SignalModel
from transitfit3.likelihood.windowed import WindowLikelihood
from transitfit3.signals.signal import PlanetSignal, Points
from transitfit3.signals.transit import Transit
from transitfit3.support.arrays import FloatArray, IntArray
from transitfit3.transit.shape import TOLERANCE

#: The basis is found from so many of the dataset's points for each example.
_POINTS_PER_EXAMPLE = 12
#: So many examples show where a signal changes at all, if there are more points than that.
_SCOUTS = 24
#: A change of up to so many standard deviations is followed to the tolerance; larger, less well.
_NEAR = 8.0
#: Over the root of the tolerance, this is the most dimensions that a signal has.
_DIMENSIONS = 9
#: An evaluator keeps the flux of about so many sets.
_REMEMBERED = 2000


class SignalEvaluator:
    """Evaluates one signal at fixed points of one dataset, such as a reduced likelihood's nodes.

    With `remembers` it keeps its recent results. That pays in a fit of several signals, as a move
    of the walkers leaves most of them as they were.
    """

    def __init__(
        self, model: JointModel, signal: SignalModel, dataset: int, points: Points, remembers: bool
    ) -> None:
        self._model, self._signal, self._dataset, self._points = model, signal, dataset, points
        self._remembers = remembers
        self._places: dict[bytes, int] = {}  # of each set of inputs, in `_fluxes`
        self._fluxes = np.empty((0, points.time.size))

    def __call__(self, sets: ParameterSets) -> FloatArray:
        """The signal's share of 1 less the relative flux, by (set, point)."""
        inputs = self._model.inputs_of(self._signal, sets)
        evaluate = self._recall if self._remembers else self._evaluate
        return evaluate(inputs) * -self._model.undiluted_share(self._signal, sets, self._dataset)

    def _evaluate(self, inputs: FloatArray) -> FloatArray:
        return self._signal.delta_flux(inputs, self._points)

    def _recall(self, inputs: FloatArray) -> FloatArray:
        rows = inputs.view(f"V{inputs[0].nbytes}").ravel()
        is_first = np.append(True, rows[1:] != rows[:-1])  # a walker's candidates come in a run
        keys, inputs = rows[is_first].tolist(), inputs[is_first]
        if len(self._places) + len(keys) > len(self._fluxes):
            kept = list(self._places)[-_REMEMBERED:]
            room = np.empty((len(kept) + 4 * len(keys) + _REMEMBERED, self._points.time.size))
            room[: len(kept)] = self._fluxes[[self._places[key] for key in kept]]
            self._places, self._fluxes = dict(zip(kept, count())), room
        known, before = self._places, len(self._places)
        places = np.array([known.setdefault(key, len(known)) for key in keys])
        if (is_new := places >= before).any():
            new = np.empty((len(known) - before, inputs.shape[1]))
            new[places[is_new] - before] = inputs[is_new]
            self._fluxes[before : len(known)] = self._evaluate(new)
        return np.asarray(self._fluxes[places[is_first.cumsum() - 1]])


class Unchanging(Exception):
    """A signal is the same in all the examples, so it has no basis."""


class SignalBasis:
    """The dimensions in which one signal changes among some examples, in one dataset.

    The first example should fit well, and the `tolerance` is in standard deviations of the data.

    Attributes
    ----------
    signal : SignalModel
    mixes : (dimension, dimension)
        Takes the rows of `changes` to an orthonormal basis.
    interpolation : (node, dimension)
        Takes a change at the nodes to the amount of each vector of that basis.
    at_nodes : SignalEvaluator
    typical_change : float
        How far the median example is from the first, in standard deviations.
    """

    def __init__(
        self,
        exact: WindowLikelihood,
        signal: SignalModel,
        dataset: int,
        examples: ParameterSets,
        tolerance: float,
    ) -> None:
        self._exact, self.signal, self._dataset = exact, signal, dataset
        rows, points_per_row = self._sample_points(examples)
        deficit = self._evaluator(rows)(examples)
        is_touched = (deficit != deficit[0]).any(axis=0)
        if not is_touched.any():
            raise Unchanging
        rows, changes = rows[is_touched], (deficit - deficit[0])[:, is_touched]
        noise = examples.noise[0, dataset]
        variance = noise["error_scale"] ** 2 / exact.points.weight[rows] + noise["jitter"] ** 2
        weight = np.sqrt(points_per_row / variance)
        changes *= weight
        lengths = np.linalg.norm(changes, axis=1)
        self.typical_change = float(np.median(lengths))
        shrink = np.maximum(lengths / _NEAR, 1) ** -1.5
        changes *= shrink[:, None]

        # A pivoted Cholesky factor picks the examples that span the rest, and a QR the nodes.
        factor, order, size, _ = linalg.lapack.dpstrf(changes @ changes.T, tolerance**2, lower=1)
        if not (size := min(size, int(_DIMENSIONS / tolerance**0.5))):
            raise Unchanging
        chosen, mixes = order[:size] - 1, np.linalg.inv(np.tril(factor[:size, :size]))
        basis = mixes @ changes[chosen]
        nodes = np.sort(linalg.qr(basis, mode="r", pivoting=True)[1][:size])
        flux_tolerance = max(float(tolerance / np.linalg.norm(weight)), TOLERANCE)
        self.at_nodes = self._evaluator(rows[nodes], flux_tolerance, not exact.model.has_one_shape)
        self.interpolation = weight[nodes, None] * np.linalg.inv(basis[:, nodes])
        self.mixes, self._spanning = mixes * shrink[chosen], examples.rows([0, *chosen])

    def changes(self, part: WindowLikelihood) -> FloatArray:
        """The flux deficit of the spanning examples less the first's, by (dimension, point).

        `part` is the likelihood of any of the dataset's windows.
        """
        flux = part.delta_flux(self.signal, self._spanning)
        return np.asarray(flux[0] - flux[1:])

    def _evaluator(
        self, rows: IntArray, tolerance: float = TOLERANCE, remembers: bool = False
    ) -> SignalEvaluator:
        points = self._exact.points_for(self.signal, rows, tolerance)
        return SignalEvaluator(self._exact.model, self.signal, self._dataset, points, remembers)

    def _sample_points(self, examples: ParameterSets) -> tuple[IntArray, float]:
        """Some of the points that the signal touches, and how many each stands for."""
        windows, signal = self._exact.windows, self.signal
        is_wanted = windows.dataset == self._dataset
        if is_transit := isinstance(signal.signal, Transit):
            is_wanted &= np.isin(
                np.arange(len(windows)), windows.transits_of(signal.planet or 0)[0]
            )
        rows = np.flatnonzero(is_wanted[windows.point_window] & windows.used)
        most = _POINTS_PER_EXAMPLE * len(examples.limb_darkening)
        if is_transit and self._exact.model.signals:  # windows may then be whole orbits
            planet = examples.planet(signal.planet or 0)
            rows = rows[
                np.abs(self._phases(rows, examples)) < 1.5 * planet.duration / planet.period
            ]
        elif not is_transit and rows.size > most:
            deficit = self._evaluator(rows)(examples.rows(slice(_SCOUTS)))
            spread = np.ptp(deficit, axis=0)
            rows = rows[spread > 1e-9 * spread.max()]
        if not rows.size:
            raise Unchanging
        chosen = np.sort(np.random.default_rng(0).choice(rows, min(most, rows.size), replace=False))
        order = np.argsort(self._phases(chosen, examples), kind="stable")
        return chosen[order], rows.size / chosen.size

    def _phases(self, rows: IntArray, examples: ParameterSets) -> FloatArray:
        """The order that suits the signal: turns from a planet's signal's centre, or else times."""
        signal, points = self.signal, self._exact.points_for(self.signal, rows)
        if not isinstance(signal.signal, PlanetSignal):
            return points.time
        values = signal.values(self._exact.model.inputs_of(signal, examples.rows([0])))
        since = points.time - signal.signal.central_time(values)[0] - points.delay
        turns = since / values["period"][0]
        return np.asarray(turns - turns.round())
