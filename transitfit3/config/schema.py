"""Every setting of a fit. YAML and Python keywords are both checked against these classes.

The keys of parameters come from their declarations, and those of signals, kernels and terms from
whatever is registered. A key's docstring is its entry in docs/config.md.
"""

import os
from collections.abc import Callable, Collection
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_serializer, model_validator
from pydantic.json_schema import SkipJsonSchema

from transitfit3.config.named_planets import CatalogueEntry
from transitfit3.config.velocities import NonTransitingConfig, VelocitiesConfig
from transitfit3.noise import KERNELS
from transitfit3.noise.model import DILUTION, ERROR_SCALE, JITTER
from transitfit3.parameters import star, velocities
from transitfit3.parameters.keys import AnyPrior, OrTrue, key_for, keys_for, with_keys
from transitfit3.parameters.prior import Prior
from transitfit3.readers.settings import ColumnsConfig, MidTimesConfig
from transitfit3.signals import SIGNALS, transit
from transitfit3.signals.signal import Intervals, PlanetSignal
from transitfit3.support import units
from transitfit3.support.sections import (
    Band,
    Duration,
    Lower,
    Name,
    OneOrMore,
    PathText,
    Section,
    Whole,
)
from transitfit3.terms import TERMS
from transitfit3.terms.derived_prior import E_COMPONENTS

LawName = Literal["sing", "linear", "quadratic", "square-root", "power-2", "four-parameter"]
PriorName = Literal["kipping", "physical", "wide", "theory", "fixed"]
#: The theory tables that ship.
TABLE_NAMES = "sing2010", "mps-atlas", "claret-atlas", "claret-phoenix"


class StarConfig(Section):
    """The host star. Gaps are filled from the FITS header."""

    teff: Prior | None = key_for(star.TEFF)
    logg: Prior | None = key_for(star.LOGG)
    feh: Prior | None = key_for(star.FEH)
    radius: Prior | None = key_for(star.RADIUS)
    mass: Prior | None = key_for(star.MASS)
    density: Prior | None = key_for(star.DENSITY)
    ra: Annotated[float, Field(ge=0, le=360), units.RightAscension] | None = None
    """ICRS right ascension, in degrees or as `06:30:32.8`, for converting JD and HJD to BJD_TDB."""
    dec: Annotated[float, Field(ge=-90, le=90), units.Declination] | None = None
    """ICRS declination, in degrees or as `+29:40:20.3`."""


_KERNEL_KEYS = keys_for(p for kernel in KERNELS.values() for p in kernel.parameters)
KernelName = Literal[*KERNELS]  # type: ignore[valid-type]


@with_keys(_KERNEL_KEYS)
class KernelConfig(Section):
    """A further kernel of a light curve's Gaussian process. A bare name will do."""

    kernel: Annotated[KernelName, Lower]
    """Any of those under `noise` but `auto` and `white`."""

    @classmethod
    def _expand(cls, given: Any) -> Any:
        return {"kernel": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        given = [key for key in _KERNEL_KEYS.model_fields if getattr(self, key)]
        if self.kernel not in KERNELS and (given or getattr(self, "plus", None)):
            raise ValueError(
                f"{self.kernel} takes no priors and no other kernel; for those, set kernel:"
                f" {' or '.join(KERNELS)}"
            )
        for key in given:
            owners = [n for n, k in KERNELS.items() if key in (p.name for p in k.parameters)]
            if self.kernel not in owners:
                raise ValueError(
                    f"{self.kernel} has no {key}; leave it out, or set kernel:"
                    f" {' or '.join(owners)}"
                )
        return self


class NoiseConfig(KernelConfig):
    """Correlated noise: a Gaussian process added to the white noise. A bare name is the kernel."""

    kernel: Annotated[Literal["auto", "white", KernelName], Lower]
    """Chosen from the data; none; Matérn-3/2; or a damped simple harmonic oscillator."""
    plus: Annotated[list[KernelConfig], OneOrMore] | None = None
    """Further kernels to add, each with these keys. `noise: [sho, matern32]` is short for this."""

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if not (isinstance(given, list | tuple) and given):
            return super()._expand(given)
        first, *others = map(super()._expand, given)
        return first | {"plus": others} if others and isinstance(first, dict) else first

    @property
    def kernels(self) -> list[KernelConfig]:
        """The settings of each kernel in the sum. White noise has none, and nor yet has `auto`."""
        return [self, *(self.plus or ())] if self.kernel in KERNELS else []

    @model_serializer(mode="wrap")
    def _shortest(self, whole: Callable[[Self], Any]) -> Any:
        return whole(self) if self.kernels else self.kernel


class LightCurveConfig(Section):
    """Light curves from one instrument, which share their settings."""

    path: Annotated[list[PathText], OneOrMore] = []
    """A file, a glob or a list of them, relative to the config."""
    target: Name | None = None
    """A star to download from MAST in place of a path, such as `KIC 10666592`."""
    mission: Annotated[Literal["kepler", "k2", "tess"], Lower] | None = None
    """For a target. Default: the one that a KIC, EPIC or TIC number implies."""
    cadence: Annotated[Literal["long", "short", "fast"], Lower] | None = None
    """For a target. Default: long for Kepler and K2, short for TESS."""
    quarters: Annotated[list[int], OneOrMore] = []
    """Kepler quarters to download. Default: all."""
    campaigns: Annotated[list[int], OneOrMore] = []
    """K2 campaigns to download. Default: all."""
    sectors: Annotated[list[int], OneOrMore] = []
    """TESS sectors to download. Default: all."""
    data: SkipJsonSchema[Any] = Field(default=None, exclude=True)
    name: Name | None = None
    """Its name in the results. Default: the instrument or the band."""
    band: Band | None = None
    """Such as `tess`, `sdss_i` or `484.9 nm`. It has one limb darkening. Default: the file's."""
    instrument: Name | None = None
    """Keep only the rows with this label, in a table that mixes instruments."""
    columns: ColumnsConfig = Field(default_factory=ColumnsConfig)
    """See `columns`."""
    brightness: Annotated[Literal["flux", "magnitude", "relative", "ppt", "ppm"], Lower] | None = (
        None
    )
    """What the flux column holds; the last three are deviations from 0. Default: by its name."""
    time_system: Name | None = None
    """`BJD_TDB`, `BKJD`, `BTJD`, `MJD`, `HJD_UTC`, `BJD-2400000` and the like, or `relative`."""
    timestamp: Annotated[Literal["start", "middle", "end"], Lower] | None = None
    """The moment of each exposure that its time marks. Default: what the file says, or `middle`."""
    exposure: Duration | None = None
    """With a unit, as in `60 s`. Default: from the header, or else the cadence."""
    quality: Annotated[
        Literal["default", "hard", "none"] | Annotated[int, Field(ge=0, lt=2**62)], Lower
    ] = "default"
    """Which quality flags drop a cadence: `default`, `hard`, `none` or a bit mask."""
    mask: list[tuple[float, float]] = []
    """Time ranges to leave out, `[[start, end], ...]`, written as t0 may be."""
    window: Annotated[float, Field(ge=0.6, le=100)] = 1.5
    """Durations of data to keep on either side of each mid-transit. More for HST and CHEOPS."""
    baseline_degree: Annotated[Whole, Field(ge=0, le=6)] = 2
    """The degree of the polynomial in time that multiplies each window. 1 for a short HST visit."""
    decorrelate: Annotated[list[Name], OneOrMore] = []
    """Terms of each baseline, as `airmass`, `x^2`, `x*y` or `sin(2*roll)`; `auto` chooses them."""
    systematics: Annotated[Literal["auto", "hst", "cheops", "none"], Lower] = "auto"
    """The telescope whose systematics join the baseline. `auto` recognises it from the data."""
    steps: Annotated[list[float], OneOrMore] = []
    """Times at which the level jumps, written as t0 may be. Each jump's size joins the baseline."""
    ramp: bool = False
    """Add an exponential settling to the baseline, at the start of each stretch of data."""
    clip: Annotated[Annotated[float, Field(ge=2)] | Literal["none"], Lower] = 5.0
    """Leave out residuals from the best fit beyond this many standard deviations, or `none`."""
    error_scale: Prior | None = key_for(ERROR_SCALE)
    dilution: Prior | None = key_for(DILUTION)
    jitter: Prior | None = key_for(JITTER)
    noise: NoiseConfig = Field(default_factory=lambda: NoiseConfig(kernel="auto"))
    """`auto` (the default), `white` or null, a kernel, a list of kernels to add, or see `noise`."""
    noise_per_file: bool | None = None
    """Let files, cadences and nights differ in noise. Default: if no error_scale or jitter."""

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if isinstance(given, str | os.PathLike):
            return {"path": given}
        is_settings = isinstance(given, LightCurveConfig) or (
            isinstance(given, dict) and ("time" not in given or "path" in given)
        )
        if is_settings and isinstance(given, dict):  # here alone, no value is not the default
            empty = [k for k, v in given.items() if v is None and str(k).strip().lower() == "noise"]
            return given | dict.fromkeys(empty, "white")
        return given if is_settings else {"data": given}

    @property
    def _sources(self) -> int:
        return bool(self.path) + bool(self.target) + (self.data is not None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self._sources != 1:
            raise ValueError("give just one of path and target (or, from Python, data)")
        chosen = self.mission or self.cadence or self.quarters or self.campaigns or self.sectors
        if chosen and not self.target:
            raise ValueError("mission, cadence, quarters, campaigns and sectors need a target")
        if any(start >= end for start, end in self.mask):
            raise ValueError("each mask must be [start, end] with start before end")
        return self


_SIGNAL_KEYS = keys_for(
    (parameter for signal in SIGNALS.values() for parameter in signal.parameters),
    **{key: signal.description for key, signal in SIGNALS.items()},
)


@with_keys(_SIGNAL_KEYS, *(term.planet_keys for term in TERMS))
class PlanetConfig(Section):
    """One planet. It needs a period and a t0, or else its name in the catalogue."""

    name: Name | None = None
    """Default: b, c, d and so on. Without a period and a t0, it is [looked up](catalogue.md)."""
    catalogue_entry: CatalogueEntry | None = None
    """A name to look up, whatever else is given. A fit turns it into a `catalogue_entry` record."""
    period: Prior = key_for(transit.PERIOD, required=True)
    t0: Prior = key_for(transit.T0, required=True)
    period_derivative: Annotated[Prior | None, OrTrue] = key_for(transit.PERIOD_DERIVATIVE)
    mid_times: MidTimesConfig | None = None
    """Published transit and occultation times, to fit too: a file, or see `mid_times`."""
    radius_ratio: Prior | None = key_for(transit.RADIUS_RATIO)
    impact: Prior | None = key_for(transit.IMPACT)
    duration: Prior | None = key_for(transit.DURATION)
    a_over_rstar: Prior | None = key_for(transit.A_OVER_RSTAR)
    eccentricity: Prior | None = key_for(transit.ECCENTRICITY)
    omega: Prior | None = key_for(transit.OMEGA)
    semi_amplitude: Prior | None = key_for(velocities.SEMI_AMPLITUDE)
    radius_ratio_per_band: bool = False
    """Fit a radius ratio in each band."""
    transit_times: bool = False
    """Give each transit its own time, in place of a strict period."""
    skip_transits: Annotated[list[int], OneOrMore] = []
    """Transits to leave out, counted in periods from t0."""

    @property
    def signals(self) -> dict[str, PlanetSignal]:
        """Its signals besides the transit, by their keys. One that extends another replaces it."""
        asked = {key: signal for key, signal in SIGNALS.items() if getattr(self, key)}
        replaced = {base for signal in asked.values() for base in type(signal).__mro__[1:]}
        return {key: signal for key, signal in asked.items() if type(signal) not in replaced}

    @property
    def intervals(self) -> Intervals:
        """The parts of its orbit in which its signals need data."""
        needed = [signal.intervals for signal in self.signals.values()]
        return max(needed, key=get_args(Intervals).index, default="transits")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.t0.beta:
            raise ValueError("a beta prior runs from 0 to 1; give t0 a normal or a uniform one")
        if self.duration and self.a_over_rstar:
            raise ValueError("give duration or a_over_rstar, not both: each sets the other")
        if self.duration and self.duration.guess >= self.period.guess / 2:
            raise ValueError("the duration is over half the period; give it in days, not hours")
        largest = max(1, self.radius_ratio.guess if self.radius_ratio else 1)
        if self.impact and self.impact.is_default and self.impact.guess >= 1 + largest:
            raise ValueError("at this impact the planet misses the star; give it in stellar radii")
        fitted = {p.name for signal in self.signals.values() for p in signal.parameters}
        for key, signal in SIGNALS.items():
            for name in (p.name for p in signal.parameters if p.name not in fitted):
                if getattr(self, name):
                    raise ValueError(f"{name} has no effect without {key}: true")
        if self.transit_times and (self.mid_times or self.period_derivative):
            raise ValueError(
                "mid_times and period_derivative are for one ephemeris, but transit_times gives"
                " each transit a time of its own; leave out one or the other"
            )
        if self.omega and not any(getattr(self, key) for key in ("eccentricity", *E_COMPONENTS)):
            raise ValueError("omega has no effect on a circular orbit; give an eccentricity too")
        return self


class ModelError(Section):
    """How far real stars may differ from the model atmospheres (standard deviations)."""

    h1_prime: Annotated[float, Field(gt=0)] = 0.01
    """In I(⅔)."""
    h2_prime: Annotated[float, Field(gt=0)] = 0.015
    """In I(⅔) − I(⅓)."""
    limb_intensity: Annotated[float, Field(gt=0)] = 0.1
    """In I(0), for laws of three coefficients or more."""


class BandConfig(Section):
    """How the limb darkening of a band is fitted."""

    law: Annotated[LawName, Lower] = "sing"
    """`sing`, `linear`, `quadratic`, `square-root`, `power-2` or `four-parameter`."""
    prior: Annotated[PriorName, Lower] = "kipping"
    """`kipping`, `physical` or `wide` (free), or `theory` (near the table) or `fixed` (at it)."""
    coefficients: dict[Annotated[Name, Lower], AnyPrior] = {}
    """Fixed values, starts or further priors, on the coefficients, α, q, h1_prime or h2_prime."""
    model_error: ModelError = Field(default_factory=ModelError)
    """For `prior: theory`; see `model_error`."""
    model_offset: Annotated[Literal["real-stars", "none"], Lower] = "real-stars"
    """Centre `prior: theory` where `real-stars` lie, if known, or with `none` on the table."""
    table: PathText | None = None
    """`sing2010`, `mps-atlas`, `claret-atlas`, `claret-phoenix` or a file. Default: by band."""


class LimbDarkeningConfig(BandConfig):
    """How the limb darkening is fitted, in every band or band by band."""

    bands: dict[Band, BandConfig] = {}
    """The keys above for single bands. Law, prior and model error are inherited."""

    def key_of(self, band: str, others: Collection[str] = ()) -> str | None:
        """The key of `bands` that is for this band. Case matters only between a fit's bands."""
        alike = (key for key in self.bands if key.lower() == band.lower() and key not in others)
        return band if band in self.bands else next(alike, None)

    def for_band(self, band: str, others: Collection[str] = ()) -> BandConfig:
        """The treatment of one band, among those of a fit."""
        shared = {key: value for key, value in self if key != "bands"}
        own = self.bands.get(self.key_of(band, others) or "", BandConfig())
        if "law" in own.model_fields_set and own.law != self.law:
            shared["coefficients"] = {}
        return BandConfig(**shared | {key: getattr(own, key) for key in own.model_fields_set})


class SpectrumConfig(Section):
    """For `transitfit3 spectrum`. By default the channels are the data's own."""

    channels: Annotated[Whole, Field(ge=1, le=100_000)] | None = None
    """Bin to so many channels of equal width, over the range of all the data."""
    resolving_power: Annotated[float, Field(ge=0.1, le=1e6)] | None = None
    """Bin to this wavelength over width."""
    edges: Annotated[list[float], units.InMicrons] = []
    """Bin between these wavelengths, in µm. Data outside them are left out of the channels."""
    law: Annotated[LawName, Lower] | None = None
    """The channels' limb-darkening law. Default: that of `limb_darkening`, or a fixed table's."""
    prior: Annotated[PriorName, Lower] | None = None
    """Theirs: `wide` (the default), `kipping`, `physical`, `theory` or `fixed`."""
    table: PathText | None = None
    """Coefficients by wavelength, as ExoTiC-LD and ExoCTK give them. Default: approximate ones."""
    common_mode: bool | Annotated[Literal["auto"], Lower] = "auto"
    """Regress on the white light's residuals. With `auto`, only if the channels share noise."""

    @field_validator("common_mode", mode="wrap")
    @classmethod
    def _name_choices(cls, given: Any, validate: Callable[[Any], Any]) -> Any:
        try:
            return validate(given)
        except ValueError:
            raise ValueError(f"expected auto, true or false, not {given!r:.60}") from None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.channels) + bool(self.resolving_power) + bool(self.edges) > 1:
            raise ValueError("give just one of channels, resolving_power and edges")
        if len(self.edges) == 1 or any(low >= high for low, high in pairwise(self.edges)):
            raise ValueError("the edges must be two or more wavelengths, in rising order")
        return self


class SamplerConfig(Section):
    """How the posterior is sampled."""

    seed: Annotated[Whole, Field(ge=0)] = 0
    """The same seed gives the same result."""
    walkers: Annotated[Whole, Field(ge=8, le=4096)] | None = None
    """Default: 48, or 40 for several planets. A resumed fit keeps its own."""
    max_steps: Annotated[Whole, Field(ge=10)] = 20_000
    """Stop here, converged or not. Burn-in counts."""
    min_ess: Annotated[Whole, Field(ge=2000)] = 2000
    """The effective samples needed of every parameter."""
    threads: Annotated[Whole, Field(ge=1, le=1024)] | None = None
    """Default: one a processor. With 1, `run` starts no process to draw. The result is the same."""
    coordinates: Annotated[Literal["c", "alpha"], Lower] = "c"
    """Walk in the coefficients, or in Kipping's cube. The posterior is the same."""
    prior_only: bool = False
    """Switch the data off, and sample the priors."""


class ComponentParameterConfig(Section):
    """A parameter of a component."""

    name: Name
    """The argument of the component's function."""
    prior: Prior
    """Its prior."""


class ComponentConfig(Section):
    """The record of a `Component` that was given in Python. Running it needs that object again."""

    name: Name
    """The component's name."""
    parameters: list[ComponentParameterConfig] = []
    """The `name` and the `prior` of each."""
    lightcurves: list[Name] | None = None
    """The light curves that it is in. Default: all."""


@with_keys(*(term.config_keys for term in TERMS))
class Config(Section):
    """A fit."""

    name: Name = "Transit fit"
    """The title of the report."""
    star: StarConfig = Field(default_factory=StarConfig)
    """See `star`."""
    lightcurves: Annotated[list[LightCurveConfig], OneOrMore, Field(min_length=1)]
    """A list; see `lightcurves`."""
    planets: Annotated[list[PlanetConfig], OneOrMore, Field(min_length=1, max_length=20)]
    """A list; see `planets`."""
    catalogue: PathText | None = None
    """A folder with a [newer copy of TEPCat](catalogue.md#a-newer-copy), relative to the config."""
    limb_darkening: LimbDarkeningConfig = Field(default_factory=LimbDarkeningConfig)
    """See `limb_darkening`."""
    radial_velocities: Annotated[list[VelocitiesConfig], OneOrMore] | None = None
    """A list; see `radial_velocities`."""
    velocity_trend: Annotated[Whole, Field(ge=0, le=2)] | None = None
    """The degree of a polynomial in time that all the velocities share. Default: none."""
    velocity_noise: KernelConfig | None = None
    """The kernel of a Gaussian process that they share, as under `plus`, but in m/s."""
    non_transiting_planets: Annotated[list[NonTransitingConfig], OneOrMore] | None = None
    """A list; see `non_transiting_planets`."""
    components: list[ComponentConfig] | None = None
    """Written by a fit that had [components](own-models.md) in Python, as a record."""
    log_prior: bool | None = None
    """Written by a fit that had a `log_prior` in Python, as a record."""
    spectrum: SpectrumConfig | None = None
    """See `spectrum`."""
    sampler: SamplerConfig = Field(default_factory=SamplerConfig)
    """See `sampler`."""
    output: PathText | None = None
    """The results folder, relative to the config. Default for `run`: results/ and its name."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        planets: list[Any] = [*self.planets, *(self.non_transiting_planets or ())]
        letters = (c for c in "bcdefghijklmnopqrstuvwxyz" if c not in [p.name for p in planets])
        for planet in planets:
            planet.name = planet.name or next(letters, None)
        asked = {key: getattr(self, key) for key in ("velocity_trend", "velocity_noise")}
        asked |= {"non_transiting_planets": self.non_transiting_planets}
        asked |= {"semi_amplitude": any(planet.semi_amplitude for planet in self.planets)}
        if not self.radial_velocities and (key := next(filter(asked.get, asked), None)):
            raise ValueError(f"{key} has no effect without radial_velocities; give their path")
        for planet in self.planets:
            if self.star.density and (planet.duration or planet.a_over_rstar):
                raise ValueError(
                    f"star.density sets the duration and a_over_rstar of planet {planet.name};"
                    " give one or the other"
                )
        for kind, items in (("planets", planets), ("lightcurves", self.lightcurves)):
            names = [item.name for item in items if item.name]
            if len(set(names)) < len(names):
                raise ValueError(f"two {kind} have the same name; rename one")
        return self


def added_keys(section: type[Section]) -> list[str]:
    """Those of a section's keys that the registered signals and terms add to it."""
    added = [
        _SIGNAL_KEYS,
        *(keys for t in TERMS for keys in (t.planet_keys, t.config_keys) if keys),
    ]
    return [key for keys in added if issubclass(section, keys) for key in keys.model_fields]
