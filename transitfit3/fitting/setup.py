"""The search for a fit's transits and occultations, from which every optimisation starts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from transitfit3.config.schema import Config, LightCurveConfig
from transitfit3.events.obvious_steps import flag_obvious_steps, remove_steps
from transitfit3.events.selection import mask_events
from transitfit3.fitting.ephemerides import find_transits
from transitfit3.fitting.noise_choice import for_pilot
from transitfit3.fitting.occultations import with_occultations
from transitfit3.fitting.planet_light import near_transits_if_unlit, with_room_for_light
from transitfit3.fitting.settings import entries_of, ephemeris_prior, model_of, space_of
from transitfit3.fitting.user_code import UserCode, with_star_fitted
from transitfit3.lightcurves.lightcurve import LightCurve
from transitfit3.lightcurves.observations import Dataset, Observations, curves_of
from transitfit3.lightcurves.systematics import roughly_corrected
from transitfit3.lightcurves.trends import with_trends
from transitfit3.lightcurves.uneven_noise import split_by_red_noise, with_error_scales
from transitfit3.lightcurves.windows import with_transits
from transitfit3.likelihood.model import JointModel
from transitfit3.optimization.best_fit import BestFit, first_fit, iterate_clipping
from transitfit3.optimization.evolution import local_columns
from transitfit3.optimization.optimizer import MAPOptimizer
from transitfit3.search.decorrelation import roughly_decorrelated
from transitfit3.search.transits import Detection
from transitfit3.support.errors import InputError
from transitfit3.support.log import Log
from transitfit3.terms.term import Term


@dataclass(frozen=True)
class Setup:
    """Resolved settings, with the datasets to fit and each planet's transits as they were found."""

    config: Config
    datasets: list[Dataset]
    detections: list[Detection]
    user_code: UserCode
    log: Log
    terms: Sequence[Term] = ()  # those of data besides the light curves

    @property
    def entries(self) -> list[LightCurveConfig]:
        """The settings of each dataset, as the config has them."""
        return entries_of(self.config, self.datasets)

    def optimizer(self, entries: list[LightCurveConfig]) -> MAPOptimizer:
        """An optimizer over the fit's parameters, when the datasets have these settings."""
        ephemerides = [detection.ephemeris for detection in self.detections]
        model = model_of(self.config, self.datasets, entries, ephemerides, self.terms)
        model = self.user_code.added_to(model)
        if self.user_code.prior:
            trial = self._optimizer_of(model, entries)
            parameters = trial.space.parameters(trial.fresh(self.detections))
            model = with_star_fitted(model, self.user_code.columns_read(trial.space, parameters))
        return self._optimizer_of(model, entries)

    def fit_as_white(self, entries: list[LightCurveConfig]) -> tuple[MAPOptimizer, BestFit]:
        """The best fit with no correlated noise, once outliers and events are dealt with."""
        optimizer = self.optimizer(list(map(for_pilot, entries)))
        clipped = iterate_clipping(optimizer, first_fit(optimizer, self.detections))
        return optimizer, mask_events(optimizer, clipped)

    def _optimizer_of(self, model: JointModel, entries: list[LightCurveConfig]) -> MAPOptimizer:
        config = self.config
        space = space_of(config, model, self.datasets, entries, self.detections, self.log)
        if not space.names:
            raise InputError("Every parameter is fixed, so there is nothing to fit. Free one.")
        planets = list(map(ephemeris_prior, config.planets))
        size = max(64, 4 * (len(space.names) - len(local_columns(space))))
        random = np.random.default_rng([config.sampler.seed, 0])
        return MAPOptimizer(space, self.datasets, planets, size, random)


def search_for_signals(config: Config, data: Observations, user_code: UserCode, log: Log) -> Setup:
    """Find each planet's transits and any occultations, and keep the datasets that hold some.

    The setup's config starts from the ephemerides that were found.
    """
    stepped = list(map(flag_obvious_steps, data.datasets))
    moved, detections = find_transits(config, _for_search(stepped), log)
    entries, ephemerides = entries_of(config, stepped), [d.ephemeris for d in detections]
    evened = [
        with_error_scales(dataset, ephemerides, log) if entry.noise_per_file else dataset
        for dataset, entry in zip(stepped, entries, strict=True)
    ]
    if any(map(_is_reweighted, curves_of(stepped), curves_of(evened))):
        moved, detections = find_transits(moved, _for_search(evened), log)
    if user_code.components:  # one may be there to model a step, so a fit must judge that
        evened = [
            replace(new, curves=e.curves) for new, e in zip(data.datasets, evened, strict=True)
        ]
    datasets = [
        part
        for dataset, entry in zip(evened, entries, strict=True)
        for part in (
            split_by_red_noise(dataset, ephemerides, log)
            if _may_split(dataset, entry)
            else [dataset]
        )
    ]
    setup = Setup(moved, datasets, detections, user_code, log)
    if any(planet.intervals != "transits" for planet in config.planets):
        return _without_empty_datasets(_with_occultations(setup))
    return _without_empty_datasets(setup)


def _for_search(datasets: list[Dataset]) -> list[LightCurve]:
    """The datasets' light curves, roughly rid of steps and of their systematics."""
    decorrelated = [replace(d, curves=list(map(roughly_decorrelated, d.curves))) for d in datasets]
    return list(map(roughly_corrected, remove_steps(decorrelated)))


def _is_reweighted(before: LightCurve, after: LightCurve) -> bool:
    """Whether some of a light curve's points have gained much on others, which changes a search."""
    ratio = after.error / before.error if after is not before else np.ones(1)
    return bool(ratio.max() > 1.5 * ratio.min())


def _may_split(dataset: Dataset, entry: LightCurveConfig) -> bool:
    """Whether a dataset may become two. Each would fit a dilution, and a spectrum's must not."""
    is_dilution_fitted = entry.dilution is not None and entry.dilution.fixed is None
    return bool(entry.noise_per_file and not is_dilution_fitted and not dataset.curves[0].channels)


def _with_occultations(setup: Setup) -> Setup:
    """The setup with occultations among its detections, and trends under any whole orbits."""
    config, detections, impacts = setup.config, setup.detections, [0.0] * len(setup.detections)
    is_eccentric = any(planet.intervals != "transits" and planet.omega for planet in config.planets)
    if is_eccentric and all(detection.score for detection in detections):
        # An occultation's length then depends on the impact parameter, which only a fit can give.
        transits = _without_empty_datasets(
            replace(setup, user_code=UserCode(), log=Log(quiet=True))
        )
        optimizer = transits.optimizer(list(map(for_pilot, transits.entries)))
        fit = iterate_clipping(optimizer, first_fit(optimizer, detections))
        detections, impacts = fit.detections, fit.sets.orbits["impact"][0].tolist()
    eclipsed = with_occultations(
        config, detections, impacts, _for_search(setup.datasets), setup.log
    )
    ephemerides = [detection.ephemeris for detection in eclipsed]
    datasets = near_transits_if_unlit(setup.datasets, ephemerides, setup.log)
    datasets = [with_trends(dataset, ephemerides) for dataset in datasets]
    config = with_room_for_light(config, datasets, ephemerides, setup.log)
    return replace(setup, config=config, datasets=datasets, detections=eclipsed)


def _without_empty_datasets(setup: Setup) -> Setup:
    kept = with_transits(setup.datasets, [detection.ephemeris for detection in setup.detections])
    for dataset in (d for n, d in enumerate(setup.datasets) if n not in kept):
        setup.log.warn(f"The light curve '{dataset.name}' holds no transit, and is left out.")
    return replace(setup, datasets=[setup.datasets[n] for n in kept])
