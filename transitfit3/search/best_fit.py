"""From settings and data to a posterior that is ready to sample, and its best fit."""

from dataclasses import replace

import numpy as np

from transitfit3.config.schema import Config
from transitfit3.lightcurves.observations import Dataset, Observations, curves_of
from transitfit3.lightcurves.windows import Ephemeris, Windows, cut
from transitfit3.likelihood import transit_times
from transitfit3.likelihood.model import Packed, system_of
from transitfit3.likelihood.windowed import Evaluator, Timing
from transitfit3.parameters.posterior import Posterior
from transitfit3.parameters.space import space_of
from transitfit3.search import outliers
from transitfit3.search.peak import Climber
from transitfit3.search.transits import Found, search_all
from transitfit3.support.arrays import Array
from transitfit3.support.errors import InputError, concerning
from transitfit3.support.log import Log, counted
from transitfit3.support.machine import processors
from transitfit3.support.threads import Threads

#: With fewer points than this, the search may well mislead and more climbs cost little.
_FEW_POINTS = 3000
#: From here on each walker is dear. 40 give 2,000 effective samples in 50 autocorrelation times.
_MANY_POINTS = 30_000


class Problem:
    """Finds the transits, cuts windows around them, fits them and clips outliers, until all agree.

    The settings are resolved ones. `points` is another problem whose windows and clipping are to
    be kept as they are.
    """

    def __init__(
        self, config: Config, data: Observations, log: Log, points: "Problem | None" = None
    ):
        self.config, self.data, self.log = config.model_copy(), data, log
        self.threads = Threads(config.sampler.threads or processors())
        self.ephemerides: list[Ephemeris]
        if points:
            found, self.ephemerides = points.climber.found, points.ephemerides
            windows, times = points.evaluator.windows, points.evaluator.timing
        else:
            with self.threads.running():
                found = search_all(curves_of(data.datasets), config.planets)
            self.ephemerides = [trial.ephemeris for trial in found]
            windows, times = self._cut(self._datasets_with_transits(), found), None
        system = system_of(self.config, windows.datasets)
        self.space = space_of(self.config, system, [trial.central for trial in found], log)
        self.walkers = self._count_walkers(windows.time.size)
        self.climber: Climber = Climber(
            self.space, config.planets, found, max(self.walkers, 64), config.sampler.seed
        )
        with self.threads.running():
            self._use(windows, times)
            self.climber.explore(self.posterior, thoroughly=windows.time.size < _FEW_POINTS)
            if not points:
                self._settle()
                self._report()
            # Walkers start about the best fit, or all over the priors if the data are off.
            rows = (
                self.climber.fresh(None) if config.sampler.prior_only else self.climber.loosened()
            )
        self.start = rows[: self.walkers]

    @property
    def best(self) -> Array:
        """The free parameters of the best fit."""
        return self.climber.best

    @property
    def packed(self) -> Packed:
        """The best fit, for the evaluator."""
        return self.posterior.pack(self.best)

    def _datasets_with_transits(self) -> list[Dataset]:
        datasets = self.data.datasets
        holding = np.unique(cut(datasets, self.ephemerides).dataset)
        for dataset in (d for n, d in enumerate(datasets) if n not in holding):
            self.log.warn(f"The light curve '{dataset.name}' holds no transit, and is left out.")
        return [datasets[n] for n in holding]

    def _cut(self, datasets: list[Dataset], found: list[Found]) -> Windows:
        depth = sum(max(trial.depth, 0) for trial in found)
        return outliers.without_spikes(cut(datasets, self.ephemerides), depth)

    def _use(self, windows: Windows, times: Timing | None) -> None:
        times = times or Timing.exact(transit_times.expected_delays(windows, self.ephemerides))
        self.evaluator: Evaluator = Evaluator(windows, self.space.system, times, self.threads)
        self.posterior = Posterior(self.space, self.evaluator)

    def _count_walkers(self, points: int) -> int:
        size, sampler = len(self.space.names), self.config.sampler
        with concerning("sampler", "walkers"):
            if sampler.walkers and sampler.walkers < 2 * size + 2:
                raise InputError(f"{size} parameters need at least {2 * size + 2} walkers.")
        if size == 0:
            raise InputError("Every parameter is fixed, so there is nothing to fit. Free one.")
        walkers = sampler.walkers or max(64 if points < _MANY_POINTS else 40, 4 * size)
        self.config.sampler = sampler.model_copy(update={"walkers": walkers})
        return walkers

    def _settle(self) -> None:
        timed = any(body.timed for body in self.space.system.bodies)
        for attempt in range(6):
            before, fitted = self.evaluator.windows, self._fitted_ephemerides()
            moved = attempt == 0 or (attempt < 4 and _differ(fitted, self.ephemerides, before))
            if moved:
                self.ephemerides = fitted
                self._use(self._cut(before.datasets, self.climber.found), None)
            if timed:
                times = transit_times.quadrature(self.evaluator, self.packed, self.ephemerides)
                self._use(self.evaluator.windows, Timing.exact(times.likeliest))
            self._use(outliers.clipped(self.evaluator, self.packed), self.evaluator.timing)
            if not moved and np.mean(before.used != self.evaluator.windows.used) < 1e-4:
                break
            self.climber.follow(self.posterior, far=moved)  # new windows move the error scale
        if timed:
            times = transit_times.quadrature(self.evaluator, self.packed, self.ephemerides)
            self._use(self.evaluator.windows, times)

    def _fitted_ephemerides(self) -> list[Ephemeris]:
        fitted, likeliest = [], self.evaluator.timing.likeliest
        for planet, (ephemeris, trial) in enumerate(
            zip(self.ephemerides, self.climber.found, strict=True)
        ):
            best, (own, epochs) = self.packed.planet(planet), self.evaluator.windows.holding(planet)
            delays = dict(zip(epochs.tolist(), likeliest[own, planet], strict=True))
            # A fit to noise may shrink to nothing; the windows do not follow it far.
            duration = max(best.duration, trial.ephemeris.duration / 2)
            fitted.append(
                replace(ephemeris, t0=best.t0, period=best.period, duration=duration, delays=delays)
            )
        try:
            cut(self.evaluator.windows.datasets, fitted)
        except InputError:
            return self.ephemerides
        return fitted

    def _report(self) -> None:
        windows = self.evaluator.windows
        for note in windows.notes:
            self.log.note(note)
        self.log.note(
            f"Fitting {counted(int(windows.used.sum()), 'point')} in"
            f" {counted(len(windows), 'window')}, after clipping"
            f" {counted(int((~windows.used).sum()), 'outlier')}."
        )


def _differ(new: list[Ephemeris], old: list[Ephemeris], windows: Windows) -> bool:
    for planet, (after, before) in enumerate(zip(new, old, strict=True)):
        _, epochs = windows.holding(planet)
        shift = np.abs(after.time(epochs) - before.time(epochs)).max()
        if max(shift, abs(after.duration - before.duration)) > 0.03 * before.duration:
            return True
    return False
