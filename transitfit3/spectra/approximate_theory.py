"""The theory for a spectrum's channels when the user gives no table: from the shipped ones."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from transitfit3.config.schema import Config, SpectrumConfig
from transitfit3.fitting.settings import atmospheres
from transitfit3.lightcurves.channels import Channels, listed
from transitfit3.limb_darkening.profile import LimbDarkening, measured
from transitfit3.support.arrays import FloatArray
from transitfit3.support.errors import InputError
from transitfit3.support.log import Log, counted
from transitfit3.theory.between_bands import BandSeries, ProfilesByBand
from transitfit3.theory.tables import series_for
from transitfit3.theory.wavelengths import Span

#: How many draws of the star's parameters carry their uncertainty into each channel's theory.
_DRAWS = 200


@dataclass(frozen=True)
class ApproximateTheory:
    """A star's limb darkening in any channel, interpolated between a shipped table's bands."""

    law: str  # the channels' own, which they keep under prior: fixed
    series: BandSeries
    of_star: ProfilesByBand  # at the star's best values
    of_draws: ProfilesByBand  # at draws of them

    @classmethod
    def of(cls, config: Config, channels: list[Channels], log: Log) -> Self | None:
        """The theory for the config's star, or None if it has none at these channels' wavelengths.

        That is an InputError if spectrum.prior needs a theory. The log is told what was assumed.
        """
        asked = config.spectrum or SpectrumConfig()
        is_needed = asked.prior in ("theory", "fixed")
        every = {pair for c in channels for pair in zip(c.wavelength, c.half_width, strict=True)}
        try:
            star, draws = atmospheres(config.star)
            series = series_for(star, config.limb_darkening.table)
            beyond = sorted(pair[0] for pair in every if not series.reaches(Span.around(*pair)))
            limit = f"{series.name} runs from {series.span}, and is not extrapolated."
            if len(beyond) == len(every):
                raise InputError(f"{limit} No channel lies within that.")
        except InputError as why:
            if is_needed:
                raise InputError(
                    f"prior: {asked.prior} needs theory. {why} Or give coefficients by wavelength"
                    " as spectrum.table."
                ) from None
            log.note(f"The channels have no theory. {why}")
            return None
        draws = np.vstack([star, draws[:_DRAWS][series.covers(draws[:_DRAWS])]])
        law = asked.law or config.limb_darkening.law
        theory = cls(law, series, series.profiles(star), series.profiles(draws))
        errors = np.sqrt(np.mean(theory.of_star.misses**2, axis=0))
        log.note(
            f"The channels' theory is {series.name}: interpolated between broad bands, with a"
            f" typical error of {errors[0]:.3f} in h′₁ and {errors[1]:.3f} in h′₂. It knows nothing"
            " of spectral lines. For that, give spectrum.table."
        )
        if series.is_solar and star[2]:
            log.note(f"{series.name} has solar composition alone, so [Fe/H] is not used.")
        if beyond:
            text = f"{limit} It lacks {counted(len(beyond), 'channel')}, at {listed(beyond)}"
            if is_needed:
                log.warn(
                    f"{text}, where the limb darkening is free, with prior: wide. To have prior:"
                    f" {asked.prior} there too, give spectrum.table."
                )
            else:
                log.note(f"{text}.")
        return theory

    def profile(self, middle: float, half_width: float) -> LimbDarkening | None:
        """The mean profile across a channel, given in µm; None if that is beyond the bands."""
        if not self.series.reaches(span := Span.around(middle, half_width)):
            return None
        return LimbDarkening(*self.of_star.mean(span), law="four-parameter")

    def error(self, middle: float, half_width: float) -> FloatArray:
        """The error of a channel's h′₁ and h′₂: the interpolation's, and the star's uncertainty."""
        span = Span.around(middle, half_width)
        drawn = LimbDarkening(*self.of_draws.mean(span).T, law="four-parameter")
        return np.asarray(np.hypot(self.of_star.error(span), measured(drawn).std(axis=0)))
