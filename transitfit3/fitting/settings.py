"""Resolved settings, turned once into the plain values that the numerical layers take."""

from collections.abc import Iterator, Sequence

import numpy as np

from transitfit3.config.schema import (
    TABLE_NAMES,
    Config,
    LightCurveConfig,
    PlanetConfig,
    StarConfig,
)
from transitfit3.fitting.star import star_in_model
from transitfit3.lightcurves.ephemeris import Ephemeris
from transitfit3.lightcurves.observations import Dataset, curves_of
from transitfit3.likelihood.model import DENSITY, DatasetModel, JointModel, PlanetModel, SignalModel
from transitfit3.limb_darkening.laws import law_named
from transitfit3.noise.model import NoiseModel, numbered
from transitfit3.parameters.prior import Prior
from transitfit3.posterior import priors
from transitfit3.posterior.darkening import BandPrior, LimbDarkeningChoice
from transitfit3.posterior.space import ParameterSpace
from transitfit3.search.transits import Detection, EphemerisPrior
from transitfit3.support.arrays import FloatArray
from transitfit3.support.errors import InputError, concerning
from transitfit3.support.log import Log
from transitfit3.terms import TERMS
from transitfit3.terms.term import Term
from transitfit3.theory.bands import in_words, passband
from transitfit3.theory.expectation import Theory
from transitfit3.theory.tables import grid_for
from transitfit3.theory.wavelengths import stated_span


def ephemeris_prior(planet: PlanetConfig) -> EphemerisPrior:
    """What the search for a planet's transits needs of its settings."""
    known = planet.t0, planet.period, planet.duration
    return EphemerisPrior(
        str(planet.name), *known, tuple(planet.skip_transits), planet.transit_times
    )


def noise_of(entry: LightCurveConfig) -> NoiseModel:
    """The noise model of an entry's light curves. Until `auto` has chosen one, it has no kernel."""
    return NoiseModel(tuple(given.kernel for given in entry.noise.kernels), bool(entry.jitter))


def dataset_model(dataset: Dataset, entry: LightCurveConfig) -> DatasetModel:
    """A dataset's band and noise model."""
    return DatasetModel(dataset.name, dataset.band, noise_of(entry))


def noise_priors(entry: LightCurveConfig) -> dict[str, Prior]:
    """The priors of a resolved entry's noise parameters but the dilution, by their own names."""
    given = dict(entry)
    for number, kernel in enumerate(entry.noise.kernels):
        given |= {numbered(name, number): prior for name, prior in kernel}
    names = [name for name in noise_of(entry).parameters if name != "dilution"]
    return {name: given[name] for name in names if given[name]}


def entries_of(config: Config, datasets: list[Dataset]) -> list[LightCurveConfig]:
    """The settings of each dataset."""
    return [config.lightcurves[dataset.index] for dataset in datasets]


def model_of(
    config: Config,
    datasets: list[Dataset],
    entries: list[LightCurveConfig],
    ephemerides: Sequence[Ephemeris] = (),
    of_other_data: Sequence[Term] = (),
) -> JointModel:
    """The model that a resolved config describes, for datasets with these settings.

    With the `ephemerides` that the search found, a signal is left out wherever the data miss it.
    """
    bands = list(dict.fromkeys(dataset.band for dataset in datasets))
    planets, signals = [], list[SignalModel]()
    for number, planet in enumerate(config.planets):
        size = f"{planet.name}.{'a_over_rstar' if planet.a_over_rstar else 'duration'}"
        size = DENSITY if config.star.density else size
        by_band = planet.radius_ratio_per_band and len(bands) > 1
        radii = tuple(
            f"{planet.name}.radius_ratio{f'_{band}' if by_band else ''}" for band in bands
        )
        is_changing = planet.period_derivative is not None
        planets.append(
            PlanetModel(str(planet.name), size, radii, planet.transit_times, is_changing)
        )
        signals += _signals(planet, number, datasets, ephemerides[number] if ephemerides else None)
    terms = [term for kind in TERMS for term in kind.from_config(config)] + [*of_other_data]
    star, star_groups, star_terms = star_in_model(config.star)
    return JointModel(
        planets,
        {band: law_named(config.limb_darkening.for_band(band).law) for band in bands},
        list(map(dataset_model, datasets, entries)),
        signals,
        [*star_terms, *terms],
        [*(group for term in terms for group in term.groups), *star_groups],
        star,
    )


def space_of(
    config: Config,
    model: JointModel,
    datasets: list[Dataset],
    entries: list[LightCurveConfig],
    detections: Sequence[Detection],
    log: Log,
) -> ParameterSpace:
    """A model's parameters with their priors, about any transits that the search detected."""
    stated: dict[str, Prior | None] = {}
    for number, (planet, given) in enumerate(zip(model.planets, config.planets, strict=True)):
        declared = planet.parameters
        for signal in model.signals_of(number):
            declared |= signal.parameters
        stated |= {name: getattr(given, p.name, None) for name, p in declared.items()}
        stated[planet.key("omega")] = given.omega or Prior(fixed=90)
        if planet.timed:  # the transits' own times take the place of the ephemeris
            stated[planet.key("t0")] = Prior(fixed=given.t0.guess)
            stated[planet.key("period")] = Prior(fixed=given.period.guess)
    for entry, dataset in zip(entries, model.datasets, strict=True):
        of_noise = noise_priors(entry) | {"dilution": entry.dilution}
        stated |= {key: of_noise[name] for name, key in dataset.keys.items()}
    for group in model.groups:
        stated |= {name: Prior.model_validate(p.prior) for name, p in group.by_name.items()}
    with concerning("limb_darkening"):
        bands = [_band_prior(config, band, datasets, log) for band in model.laws]
    central = [detection.central_epoch for detection in detections] or [0] * len(config.planets)
    by_name = {name: prior for name, prior in stated.items() if prior}
    leader = _leader(detections, bool(config.star.density))
    has_data = not config.sampler.prior_only
    return ParameterSpace(model, by_name, bands, central, leader=leader, has_data=has_data)


def _leader(detections: Sequence[Detection], share_density: bool) -> int:
    """The number of the planet that is sampled first: the one with the strongest signal.

    If they share the density, it is the most central of the strong ones, whose transit is the
    longest for its period. That one caps the density, and the others' impacts then follow smoothly.
    """
    strongest = max((detection.score for detection in detections), default=0)
    merits = [
        d.ephemeris.duration**3 / d.ephemeris.period * (d.score >= strongest / 3)
        if share_density
        else d.score
        for d in detections
    ]
    return merits.index(max(merits)) if merits else 0


def _signals(
    planet: PlanetConfig, number: int, datasets: list[Dataset], ephemeris: Ephemeris | None
) -> Iterator[SignalModel]:
    """A planet's signals in each band. One that needs occultations is only in bands with some."""
    bands = list(dict.fromkeys(dataset.band for dataset in datasets))
    for key, signal in planet.signals.items():
        covered = set(bands)
        if ephemeris and signal.intervals != "transits":
            eclipse = ephemeris.occultations
            covered = {
                curve.band
                for curve in curves_of(datasets)
                if eclipse and eclipse.epochs_near(curve.time, eclipse.duration / 2).size
            }
        for band in filter(covered.__contains__, bands):
            suffix = f"_{band}" if len(covered) > 1 else ""
            keys = {p.name: f"{planet.name}.{p.name}{suffix}" for p in signal.parameters}
            inside = tuple(n for n, dataset in enumerate(datasets) if dataset.band == band)
            yield SignalModel(
                signal, f"{planet.name}.{key}", inside, keys, number, bands.index(band)
            )


def _band_prior(config: Config, band: str, datasets: list[Dataset], log: Log) -> BandPrior:
    """The prior on a band's limb darkening, with the theory for it if there is any."""
    given = config.limb_darkening.for_band(band)
    choice = LimbDarkeningChoice(
        given.law, given.prior, given.coefficients, dict(given.model_error), given.model_offset
    )
    is_open = len(choice.fixed_values()) < len(law_named(given.law).coefficients)
    curves = curves_of([dataset for dataset in datasets if dataset.band == band])
    shown = curves[0].spelling
    name = None if any(curve.is_band_doubtful for curve in curves) else shown
    grid, theory = None, None
    if given.table and (given.table not in TABLE_NAMES or len(config.limb_darkening.bands) == 1):
        grid_for(name, given.table)  # a table that was asked for has to serve
    try:
        grid = grid_for(name, given.table)
        star, draws = atmospheres(config.star)
        theory = Theory.of(grid_for(name, given.table, star), star, draws, log, name)
        if (error := theory.approximation_error) is not None:
            log.note(
                f"The theory for '{shown}' is {theory.grid.name}: interpolated between bands, for"
                f" {stated_span(name)}, with an error of {error[0]:.3f} in h′₁ and {error[1]:.3f}"
                " in h′₂."
            )
        elif name and theory.grid.name != "Sing (2010)" and given.table in (None, *TABLE_NAMES):
            passband_name = in_words(passband(name) or name)
            log.note(
                f"The theory for '{shown}' is {theory.grid.name}, in the {passband_name} band."
            )
    except InputError as why:
        if given.prior in ("theory", "fixed") and is_open:
            raise InputError(f"prior: {given.prior} needs theory. {why}") from None
        is_off_grid = grid and config.star.teff and config.star.logg
        (log.warn if is_off_grid else log.note)(f"No comparison with theory. {why}")
    prior = BandPrior(band, choice, theory, config.sampler.coordinates == "alpha", log, shown)
    if given.prior == "theory" and prior.names and any(offset := prior.model_offset):
        log.note(
            f"The theory prior in the band '{shown}' is centred where real stars lie (Maxted 2023):"
            f" {offset[0]:+g} from the table in h′₁ and {offset[1]:+g} in h′₂. For the table"
            " itself, set limb_darkening.model_offset: none."
        )
    return prior


def atmospheres(star: StarConfig) -> tuple[FloatArray, FloatArray]:
    """The star's likeliest (Teff, log g, [M/H]), and draws of them."""
    if not (star.teff and star.logg and star.feh):
        raise InputError(
            "The star's temperature or gravity is unknown. Set star.teff and star.logg."
        )
    given, random = (star.teff, star.logg, star.feh), np.random.default_rng(0)
    draws = np.column_stack([priors.draw(prior, 4000, random) for prior in given])
    return np.array([prior.guess for prior in given]), draws
