"""A whole fit, from top to bottom: `prepare` finds the best fit, and `finish` samples about it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from transitfit3.checks.detection import DETECTION, only_limited, signal_to_noise
from transitfit3.checks.fit import SampledFit
from transitfit3.config.schema import Config, LightCurveConfig, SamplerConfig
from transitfit3.fitting.ephemerides import recount_orbits
from transitfit3.fitting.forecast import Forecast
from transitfit3.fitting.noise_choice import choose_noise, evidence_of, for_pilot, state_choices
from transitfit3.fitting.other_data import OtherData
from transitfit3.fitting.regressor_choice import RegressorChoice
from transitfit3.fitting.result import Result
from transitfit3.fitting.setup import Setup, search_for_signals
from transitfit3.fitting.undetected import with_undetected_fixed
from transitfit3.fitting.user_code import UserCode
from transitfit3.fitting.watching import watching
from transitfit3.lightcurves.observations import Observations
from transitfit3.lightcurves.photometry import check_varies
from transitfit3.lightcurves.windows import Windows
from transitfit3.optimization.best_fit import BestFit, first_fit, iterate_clipping
from transitfit3.optimization.optimizer import MAPOptimizer
from transitfit3.posterior.blocks import blocks_of
from transitfit3.posterior.density import Posterior
from transitfit3.residuals.harmonics import allow_for_stellar_harmonics
from transitfit3.residuals.noise import NoiseEvidence, refit_with_noise
from transitfit3.results.analysis import FitContext, analyse
from transitfit3.sampling.chain import Chain
from transitfit3.sampling.problem import SamplingProblem
from transitfit3.sampling.sampler import Sampler
from transitfit3.support import threads
from transitfit3.support.arrays import FloatArray
from transitfit3.support.errors import concerning
from transitfit3.support.log import Log, counted
from transitfit3.support.progress import phase
from transitfit3.terms.term import Term

#: At the default max_steps, a fit that shows no transit stops here: it would never converge.
_STEPS_ON_NOISE = 500
#: The default walkers for one planet, and for several, whose steps cost more. Forty is the fewest
#: that have 2,000 effective samples by the time that they are 50 autocorrelation times long.
_WALKERS, _WALKERS_FOR_SYSTEM = 48, 40


@dataclass(frozen=True)
class Prepared:
    """A fit that is ready to be sampled."""

    config: Config  # with the choices that were made on the way
    data: Observations
    user_code: UserCode
    log: Log
    best: BestFit
    optimizer: MAPOptimizer
    entries: list[LightCurveConfig]  # the settings of each dataset that is fitted, noise chosen
    evidence: list[NoiseEvidence]  # of each dataset's correlated noise, from the pilot fit
    held: frozenset[str]  # the parameters that were to be fitted, and that the fit chose to hold
    terms: Sequence[Term]  # as the `Setup` has them

    @property
    def posterior(self) -> Posterior:
        """The density to sample: the best fit's, or with `prior_only` the priors alone."""
        return (
            Posterior.prior(self.best.space)
            if self.config.sampler.prior_only
            else self.best.posterior
        )


def prepare(config: Config, data: Observations, user_code: UserCode, log: Log) -> Prepared:
    """Go from resolved settings to the maximum a posteriori fit.

    The transits are sought, and fitted under white noise. The residuals of that pilot fit choose
    the terms of any `decorrelate: auto`, and then each dataset's noise model, and the fit is
    optimised again under those.
    """
    for curve in () if config.sampler.prior_only else data.curves:
        with concerning("lightcurves", curve.index):
            check_varies(curve)
    notes, warnings = len(log.notes), len(log.warnings)
    with threads.running(config.sampler.threads):
        regressors = RegressorChoice(config, data)
        while True:
            setup, pilot_optimizer, pilot = _pilot_fit(
                regressors.config, regressors.data, user_code, log
            )
            if not regressors.revise(pilot):
                break
            del log.notes[notes:], log.warnings[warnings:]
        regressors.report(pilot, log)
        user_code.check(pilot, log)
        evidence = evidence_of(pilot, setup.entries)
        entries = [
            choose_noise(entry, pilot, number, evidence[number], log)
            for number, entry in enumerate(setup.entries)
        ]
        optimizer, refitted = _fit_with_noise(setup, entries, pilot_optimizer, pilot, evidence)
        best = allow_for_stellar_harmonics(optimizer, refitted, log)
        limited = with_undetected_fixed(config, best)
    if limited is not config:  # begin again, without what was said of this fit
        del log.notes[notes:], log.warnings[warnings:]
        again = prepare(limited, data, user_code, log)
        return replace(again, held=again.held | (again.best.space.fixed.keys() & best.space.names))
    _report_points(best.likelihood.windows, log)
    chosen = _with_walkers(state_choices(setup.config, setup.datasets, entries))
    held = _held_noise(setup.entries, pilot, best)
    return Prepared(
        chosen,
        regressors.data,
        user_code,
        log,
        best,
        optimizer,
        entries,
        evidence,
        held,
        setup.terms,
    )


def prepare_like(other: Prepared, config: Config, log: Log) -> Prepared:
    """The best fit under another config's priors, to the same points with the same noise model."""
    like = other.best
    datasets, detections = like.likelihood.windows.datasets, like.peak.detections
    with threads.running(config.sampler.threads):
        setup = Setup(config, datasets, detections, other.user_code, log, other.terms)
        optimizer = setup.optimizer(other.entries)
        best = first_fit(optimizer, detections, like)
    return replace(
        other, config=_with_walkers(config), log=log, best=best, optimizer=optimizer, evidence=[]
    )


def finish(
    fit: Prepared, chain: Chain | None = None, keep: Callable[[Chain], None] = lambda chain: None
) -> Result:
    """Sample, from the start or on from a chain; then check and summarise.

    `keep` is given the chain as it grows, to store it.
    """
    config, asked = fit.config, fit.config.sampler
    problem = _sampling_problem(fit)
    sampler = Sampler(problem, asked.walkers or 0, asked.seed, asked.min_ess)
    with threads.running(asked.threads):
        forecast = Forecast(fit.log)
        if chain is None:
            forecast.before_sampling(fit.posterior, problem, _step_limit(fit))
        with watching(keep, forecast) as watch:
            chain, report = sampler.run(chain, _step_limit(fit), watch)
        context = FitContext(
            name=config.name,
            data=fit.data,
            star=dict(config.star),
            evidence=fit.evidence,
            planets=fit.optimizer.planets,
            settings=config.model_dump(mode="json", exclude_none=True),
            further_priors=fit.user_code.columns_read(fit.best.space, fit.best.parameters[None]),
            held=fit.held,
        )
        with phase("Checking the fit"):
            return Result(**vars(analyse(fit.best, chain, report, context, fit.log)))


def _pilot_fit(
    config: Config, data: Observations, user_code: UserCode, log: Log
) -> tuple[Setup, MAPOptimizer, BestFit]:
    """Find the transits and fit them under white noise.

    They are fitted again if a gap was miscounted, and again if that changes the other data's terms.
    """
    others = OtherData(config, data, log)
    setup = others.before_fit(search_for_signals(config, data, user_code, log))
    optimizer, pilot = setup.fit_as_white(setup.entries)
    if (recounted := recount_orbits(setup.config, pilot, log)) is not setup.config:
        setup = others.before_fit(search_for_signals(recounted, data, user_code, log))
        optimizer, pilot = setup.fit_as_white(setup.entries)
    if (joined := others.after_fit(setup, pilot)) is not setup:
        setup, (optimizer, pilot) = joined, joined.fit_as_white(joined.entries)
    return setup, optimizer, pilot


def _fit_with_noise(
    setup: Setup,
    entries: list[LightCurveConfig],
    optimizer: MAPOptimizer,
    pilot: BestFit,
    evidence: list[NoiseEvidence],
) -> tuple[MAPOptimizer, BestFit]:
    """The best fit under the chosen noise, reached as a config that stated it would reach it.

    That is why config.resolved.yaml repeats a fit to the last digit.
    """
    if list(map(for_pilot, entries)) != list(map(for_pilot, setup.entries)):
        optimizer, pilot = setup.fit_as_white(entries)
    if not any(entry.noise.kernels for entry in entries):
        return optimizer, pilot
    correlated = setup.optimizer(entries)
    space = correlated.space
    is_sampled = any(d.keys.get("amplitude") in space.names for d in space.model.datasets)
    start = evidence_of(pilot, entries) if is_sampled and entries != setup.entries else evidence
    refitted = refit_with_noise(correlated, pilot, start)
    return correlated, iterate_clipping(correlated, refitted, recut=False)


def _held_noise(asked: list[LightCurveConfig], pilot: BestFit, best: BestFit) -> frozenset[str]:
    """The full names of the parameters that `noise: auto` measured and then held."""
    return frozenset(
        name
        for entry, dataset in zip(asked, best.space.model.datasets, strict=True)
        for name in dataset.keys.values()
        if entry.noise.kernel == "auto" and name in best.space.fixed.keys() - pilot.space.fixed
    )


def _sampling_problem(fit: Prepared) -> SamplingProblem:
    best, space, is_prior_only = fit.best, fit.best.space, fit.config.sampler.prior_only

    def spread(count: int, random: np.random.Generator) -> FloatArray:
        optimizer = replace(fit.optimizer, random=random)
        return optimizer.fresh(None if is_prior_only else best.detections, count)

    read = fit.posterior.columns_read(space.parameters(best.peak.population))
    return SamplingProblem(
        density=fit.posterior,
        names=space.names,
        parameters=space.parameters,
        coordinates=space.coordinates,
        blocks=blocks_of(space, best.likelihood, read),
        spread=spread,
        peak=best.peak.population,
    )


def continuing(fit: Prepared, chain: Chain) -> Prepared:
    """The fit with as many walkers as a stored chain has, which may not be today's default."""
    return replace(fit, config=_with_walkers(fit.config, len(chain.accepted)))


def _with_walkers(config: Config, count: int | None = None) -> Config:
    """The config with its walkers stated: this many, or as many as it asks for, or the default."""
    default = _WALKERS if len(config.planets) == 1 else _WALKERS_FOR_SYSTEM
    walkers = count or config.sampler.walkers or default
    sampler = config.sampler.model_copy(update={"walkers": walkers})
    return config.model_copy(update={"sampler": sampler})


def _report_points(windows: Windows, log: Log) -> None:
    for note in (*windows.notes, *windows.describe_systematics()):
        log.note(note)
    log.note(
        f"Fitting {counted(int(windows.used.sum()), 'point')} in {counted(len(windows), 'window')},"
        f" after clipping {counted(int(windows.clipped.sum()), 'outlier')}."
    )


def _step_limit(fit: Prepared) -> int:
    """The most steps to take: as asked, or by default only a few if a transit is not detected."""
    asked = fit.config.sampler
    if asked.max_steps != SamplerConfig().max_steps or asked.prior_only:
        return asked.max_steps
    unsampled = SampledFit(fit.best, fit.best.parameters[None], {}, [])
    ratios = signal_to_noise(unsampled)
    if sum(ratio < DETECTION for ratio in ratios.values()) == len(only_limited(fit.best, ratios)):
        return asked.max_steps
    fit.log.note(
        f"No transit is detected, so sampling stops at {_STEPS_ON_NOISE:,} steps. To go on, change"
        " sampler.max_steps."
    )
    return _STEPS_ON_NOISE
