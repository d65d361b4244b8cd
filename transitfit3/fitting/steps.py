"""A whole fit, from top to bottom: `prepare` finds the best fit, and `finish` samples about it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from transitfit3.checks.detection import DETECTION, signal_to_noise
from transitfit3.checks.fit import Fit
from transitfit3.config.schema import Config
from transitfit3.config.schema import Sampler as SamplerSettings
from transitfit3.fitting.result import Result
from transitfit3.fitting.settings import candidate_of, space_of
from transitfit3.fitting.watching import watching
from transitfit3.lightcurves.ephemeris import Ephemeris
from transitfit3.lightcurves.observations import Dataset, Observations, curves_of
from transitfit3.lightcurves.windows import Windows, cut
from transitfit3.parameters.posterior import Posterior
from transitfit3.results.analysis import Context, analyse
from transitfit3.sampling.chain import Chain
from transitfit3.sampling.sampler import Sampler
from transitfit3.search.best_fit import BestFit, first_fit, settled, windows_around
from transitfit3.search.peak import Climber
from transitfit3.search.transits import search_all
from transitfit3.support import threads
from transitfit3.support.arrays import Array
from transitfit3.support.errors import InputError, concerning
from transitfit3.support.log import Log, counted
from transitfit3.support.progress import phase

#: From here on each walker is dear. 40 give 2,000 effective samples in 50 autocorrelation times.
_MANY_POINTS = 30_000
#: At the default max_steps, a fit that shows no transit stops here: it would never converge.
_STEPS_ON_NOISE = 2000


@dataclass(frozen=True)
class Prepared:
    """A fit that is ready to be sampled. Its config has the choices made on the way."""

    config: Config
    data: Observations
    log: Log
    best: BestFit
    start: Array  # the walkers' coordinates


def prepare(config: Config, data: Observations, log: Log, like: BestFit | None = None) -> Prepared:
    """From resolved settings to the best fit. `like` lends its transits, windows and clipping."""
    planets = [candidate_of(planet) for planet in config.planets]
    with threads.running(config.sampler.threads):
        if like:
            trials, ephemerides = like.peak.trials, like.ephemerides
            windows, timing = like.likelihood.windows, like.likelihood.timing
        else:
            trials = search_all(curves_of(data.datasets), planets)
            ephemerides = [trial.ephemeris for trial in trials]
            datasets = _with_transits(data.datasets, ephemerides, log)
            windows, timing = windows_around(datasets, ephemerides, trials)
        space = space_of(config, windows.datasets, [trial.central for trial in trials], log)
        walkers = _walkers(config.sampler, len(space.names), windows.time.size)
        random = np.random.default_rng([config.sampler.seed, 0])
        climber = Climber(space, windows.datasets, planets, max(walkers, 64), random)
        best = first_fit(climber, trials, ephemerides, windows, timing)
        if not like:
            best = settled(climber, best)
            _report(best.likelihood.windows, log)
        start = climber.fresh(None) if config.sampler.prior_only else climber.loosened(best.peak)
    sampler = config.sampler.model_copy(update={"walkers": walkers})
    return Prepared(
        config.model_copy(update={"sampler": sampler}), data, log, best, start[:walkers]
    )


def finish(
    fit: Prepared, chain: Chain | None = None, keep: Callable[[Chain], None] = lambda chain: None
) -> Result:
    """Sample, from the start or from a chain, check and summarise. `keep` stores the chain."""
    config, asked, best = fit.config, fit.config.sampler, fit.best
    posterior = Posterior(best.space) if asked.prior_only else best.posterior
    sampler = Sampler(posterior, best.space, asked.seed, asked.min_ess, asked.max_steps)
    with threads.running(asked.threads):
        with watching(keep) as watch:
            chain = sampler.run(chain or fit.start, _step_limit(fit), watch)
        settings = config.model_dump(mode="json", exclude_none=True)
        context = Context(config.name, fit.data, dict(config.star), asked.prior_only, settings)
        with phase("Checking the fit"):
            return Result(**vars(analyse(best, sampler, chain, context, fit.log)))


def _with_transits(datasets: list[Dataset], planets: list[Ephemeris], log: Log) -> list[Dataset]:
    holding = np.unique(cut(datasets, planets).dataset)
    for dataset in (d for n, d in enumerate(datasets) if n not in holding):
        log.warn(f"The light curve '{dataset.name}' holds no transit, and is left out.")
    return [datasets[n] for n in holding]


def _walkers(asked: SamplerSettings, size: int, points: int) -> int:
    with concerning("sampler", "walkers"):
        if asked.walkers and asked.walkers < 2 * size + 2:
            raise InputError(f"{size} parameters need at least {2 * size + 2} walkers.")
    if size == 0:
        raise InputError("Every parameter is fixed, so there is nothing to fit. Free one.")
    return asked.walkers or max(64 if points < _MANY_POINTS else 40, 4 * size)


def _report(windows: Windows, log: Log) -> None:
    for note in windows.notes:
        log.note(note)
    log.note(
        f"Fitting {counted(int(windows.used.sum()), 'point')} in {counted(len(windows), 'window')},"
        f" after clipping {counted(int((~windows.used).sum()), 'outlier')}."
    )


def _step_limit(fit: Prepared) -> int:
    asked = fit.config.sampler
    if asked.max_steps != SamplerSettings().max_steps or asked.prior_only:
        return asked.max_steps
    unsampled = Fit(fit.best, fit.best.parameters[None], {}, [])
    if min(signal_to_noise(unsampled).values()) >= DETECTION:
        return asked.max_steps
    fit.log.note(
        f"No transit is detected, so sampling stops at {_STEPS_ON_NOISE:,} steps. To go on, change"
        " sampler.max_steps."
    )
    return _STEPS_ON_NOISE
