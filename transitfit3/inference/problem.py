"""From settings and data to a posterior that is ready to sample, and its best fit."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from transitfit3.arrays import Array
from transitfit3.config.schema import Config
from transitfit3.errors import InputError, concerning
from transitfit3.inference import outliers, timing
from transitfit3.inference.darkening import BandPrior
from transitfit3.inference.evaluator import Evaluator, Threads, Timing
from transitfit3.inference.posterior import Posterior
from transitfit3.inference.search import as_stated, search_all
from transitfit3.inference.space import Space, stated_priors
from transitfit3.inference.start import first_population
from transitfit3.inference.system import DENSITY, Body, Packed, System
from transitfit3.lightcurves.observations import Dataset, Observations
from transitfit3.lightcurves.windows import Ephemeris, Windows, cut
from transitfit3.limb_darkening.laws import law_named
from transitfit3.log import Log, counted
from transitfit3.machine import processors

_FEW_POINTS = 3000


def system_of(config: Config, datasets: list[Dataset]) -> System:
    """The model that resolved settings describe."""
    bands = list(dict.fromkeys(dataset.band for dataset in datasets))
    bodies = []
    for planet in config.planets:
        size = f"{planet.name}.{'a_over_rstar' if planet.a_over_rstar else 'duration'}"
        apart = planet.radius_ratio_per_band and len(bands) > 1
        radii = tuple(f"{planet.name}.radius_ratio{'_' + band if apart else ''}" for band in bands)
        size = DENSITY if config.star.density else size
        bodies.append(Body(str(planet.name), size, radii, planet.transit_times))
    laws = {band: law_named(config.limb_darkening.for_band(band).law) for band in bands}
    return System(bodies, laws, datasets)


def space_of(config: Config, system: System, central: list[int], log: Log) -> Space:
    """The parameters and priors that resolved settings describe."""
    in_cube = config.sampler.coordinates == "alpha"
    with concerning("limb_darkening"):
        bands = [
            BandPrior(band, config.limb_darkening.for_band(band), config.star, in_cube, log)
            for band in system.laws
        ]
    return Space(system, stated_priors(config, system), bands, central)


class Problem:
    """Finds the transits, cuts windows around them, fits them and clips outliers, until all agree.

    The settings are resolved ones. `points` is another problem whose windows and clipping are to
    be kept as they are.
    """

    def __init__(
        self, config: Config, data: Observations, log: Log, points: "Problem | None" = None
    ):
        self.config, self.data, self.log = config.model_copy(), data, log
        self._random = np.random.default_rng([config.sampler.seed, 0])
        self._threads: Threads | None = None
        with self.working():
            if points:
                self.found: list = points.found
                self.ephemerides: list[Ephemeris] = points.ephemerides
                windows, times = points.evaluator.windows, points.evaluator.timing
            else:
                windows, times = self._find(), None
            system = system_of(self.config, windows.datasets)
            self.space = space_of(self.config, system, [found.central for found in self.found], log)
            self.walkers = self._count_walkers()
            self._use(windows, times)
            self.population: Array
            self._climb()
            if not points:
                self._settle()
                self._report()
            # Walkers start about the best fit, or all over the priors if the data are off.
            spread = self._first_population(None) if config.sampler.prior_only else self._loosened()
            self.start = spread[: self.walkers]

    @property
    def best(self) -> Array:
        """The free parameters of the best fit."""
        return self.space.parameters(self.population[0])

    @property
    def packed(self) -> Packed:
        """The best fit, for the evaluator."""
        return self.posterior.pack(self.best)

    @contextmanager
    def working(self) -> Iterator[None]:
        """Share the likelihood's work among our threads. BLAS gets one, so that sums repeat."""
        count = self.config.sampler.threads or processors()
        with threadpool_limits(1), ThreadPoolExecutor(count) as pool:
            try:
                self._share(Threads(pool, count))
                yield
            finally:
                self._share(None)

    def polished(self, samples: Array) -> Array:
        """The best fit, sought again from posterior samples, which may have found a higher peak."""
        population = np.vstack([self.population[:1], self.space.coordinates(samples)])
        random = np.random.default_rng([self.config.sampler.seed, 4])
        with np.errstate(all="ignore"):
            return self.space.parameters(self.posterior.maximise(population, random, 0.05, 150)[0])

    def _share(self, threads: Threads | None) -> None:
        self._threads = threads
        if hasattr(self, "evaluator"):
            self.evaluator.threads = threads

    def _find(self) -> Windows:
        datasets = self.data.datasets
        self.found = search_all([c for d in datasets for c in d.curves], self.config.planets)
        self.ephemerides = [found.ephemeris for found in self.found]
        holding = np.unique(cut(datasets, self.ephemerides).dataset)
        for dataset in (d for n, d in enumerate(datasets) if n not in holding):
            self.log.warn(f"The light curve '{dataset.name}' holds no transit, and is left out.")
        return self._cut([datasets[n] for n in holding])

    def _cut(self, datasets: list[Dataset]) -> Windows:
        depth = sum(max(found.depth, 0) for found in self.found)
        return outliers.without_spikes(cut(datasets, self.ephemerides), depth)

    def _use(self, windows: Windows, times: Timing | None) -> None:
        times = times or Timing.exact(timing.expected_delays(windows, self.ephemerides))
        self.evaluator: Evaluator = Evaluator(windows, self.space.system, times)
        self.evaluator.threads = self._threads
        self.posterior = Posterior(self.space, self.evaluator)

    def _count_walkers(self) -> int:
        size, sampler = len(self.space.names), self.config.sampler
        with concerning("sampler", "walkers"):
            if sampler.walkers and sampler.walkers < 2 * size + 2:
                raise InputError(f"{size} parameters need at least {2 * size + 2} walkers.")
        if size == 0:
            raise InputError("Every parameter is fixed, so there is nothing to fit. Free one.")
        walkers = sampler.walkers or max(64, 4 * size)
        self.config.sampler = sampler.model_copy(update={"walkers": walkers})
        return walkers

    def _first_population(self, found: list | None) -> Array:
        count = max(self.walkers, 64)
        return first_population(self.space, self.config.planets, found, count, self._random)

    def _climb(self) -> None:
        """From what the search found and, where that may mislead, from elsewhere too."""
        is_small = self.evaluator.windows.time.size < _FEW_POINTS
        peaks: list[tuple[float, Array, list]] = []

        def climb(population: Array, found: list) -> None:
            self.population = population
            self._maximise()
            peaks.append((float(self.posterior(self.population[:1])[0]), self.population, found))
            _, self.population, self.found = max(peaks, key=lambda peak: peak[0])

        planets = list(zip(self.found, self.config.planets, strict=True))
        stated = [[as_stated(*planet, share) for planet in planets] for share in (0.5, 1.0)]
        for found in [self.found, *(stated if is_small else ())]:
            climb(self._first_population(found), found)
        for population in self._other_chords() if is_small or self._is_v_shaped() else ():
            climb(population, self.found)
        height = max(level for level, _, _ in peaks)
        #: The free parameters at each peak that was nearly as high as the best.
        self.rivals = [
            self.space.parameters(own[0]) for level, own, _ in peaks if level > height - 7
        ]

    def _is_v_shaped(self) -> bool:
        values, system = self.space.named(self.best), self.space.system
        is_dark = any(system.profile(values, band).h1_prime < 0.65 for band in system.laws)
        return is_dark or any(
            values[b.key("impact")] + values[b.radii[0]] > 1 for b in system.bodies
        )

    def _other_chords(self) -> list[Array]:
        """Populations with about the best depth and width, across the star's middle and its edge.

        A grazing transit looks like a central one of a very dark star: they are separate peaks.
        """
        strongest = max(range(len(self.found)), key=lambda n: self.found[n].score)
        impact, names = self.space.system.bodies[strongest].key("impact"), self.space.names
        if impact not in names:
            return []
        fresh = np.vstack([self._first_population(self.found) for _ in range(3)])
        redrawn = np.isin(
            names, [impact, *(name for band in self.space.bands for name in band.names)]
        )
        trials = np.where(redrawn, fresh, 0.9 * self.population[0] + 0.1 * fresh)
        trials = np.where(np.isfinite(Posterior(self.space)(trials))[:, None], trials, fresh)
        return np.split(trials[np.argsort(trials[:, names.index(impact)])], 3)[::2]

    def _maximise(self) -> None:
        self.population = self.posterior.maximise(self.population, self._random, tolerance=0.5)

    def _loosened(self, most: float = 1e-4) -> Array:
        """The population, stretched, and moved up to `most` of the way to a new one."""
        best, loosened = self.population[0], self.population.copy()
        jitter = np.geomspace(1e-4, most, len(loosened))[:, None] * (
            self._first_population(self.found) - best
        )
        for factor in (1, 2):
            trials = best + factor * (self.population - best) + jitter
            allowed = np.isfinite(Posterior(self.space)(trials))
            loosened[allowed] = trials[allowed]
        return loosened

    def _settle(self) -> None:
        timed = any(body.timed for body in self.space.system.bodies)
        for attempt in range(6):
            before, fitted = self.evaluator.windows, self._fitted_ephemerides()
            moved = attempt == 0 or (attempt < 4 and _differ(fitted, self.ephemerides, before))
            if moved:
                self.ephemerides = fitted
                self._use(self._cut(before.datasets), None)
            if timed:
                times = timing.quadrature(self.evaluator, self.packed, self.ephemerides)
                self._use(self.evaluator.windows, Timing.exact(times.likeliest))
            self._use(outliers.clipped(self.evaluator, self.packed), self.evaluator.timing)
            if not moved and np.mean(before.used != self.evaluator.windows.used) < 1e-4:
                break
            self.population = self._loosened(0.3 if moved else 1e-4)  # the error scale may move far
            self._maximise()
        if timed:
            times = timing.quadrature(self.evaluator, self.packed, self.ephemerides)
            self._use(self.evaluator.windows, times)

    def _fitted_ephemerides(self) -> list[Ephemeris]:
        fitted = []
        for planet in range(len(self.found)):
            best = self.packed.planet(planet)
            own, epochs = self.evaluator.windows.holding(planet)
            delays = dict(
                zip(epochs.tolist(), self.evaluator.timing.likeliest[own, planet], strict=True)
            )
            # A fit to noise may shrink to nothing; the windows do not follow it far.
            duration = max(best.duration, self.found[planet].ephemeris.duration / 2)
            update: dict[str, Any] = {
                "t0": best.t0,
                "period": best.period,
                "duration": duration,
                "delays": delays,
            }
            fitted.append(replace(self.ephemerides[planet], **update))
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
