"""A light curve, ready to be fitted."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import grey_opening, median_filter

from transitfit3.lightcurves.channels import Channels
from transitfit3.readers.columns import Choice
from transitfit3.readers.sheet import Sheet
from transitfit3.readers.time_systems import TimeSystem
from transitfit3.support.arrays import Array, median

#: In days: a peak that is briefer may be a flare.
_BRIEF = 0.035


@dataclass
class LightCurve:
    """Sorted, finite measurements from one file and instrument, with a median flux of one."""

    source: str
    time: Array  # days; a full Julian date unless `system` is None
    flux: Array
    error: Array
    exposure: Array  # days
    regressors: dict[str, Array]
    system: TimeSystem | None  # as the file had it
    time_label: str  # what `time` is now: "BJD_TDB", "JD_UTC", "relative" ...
    band: str  # as results name it
    spelling: str  # of the band, in the letter case that tells R from r
    instrument: str | None
    sheet: Sheet  # without its columns
    columns: Choice
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)
    channels: Channels | None = None  # of which this is the white light
    trend: Array | None = None  # the star's slow changes, where windows are too long to follow them
    is_band_doubtful: bool = False
    index: int = 0  # of the entry

    def without(self, unwanted: Array, reason: str) -> "LightCurve":
        """A copy that lacks some points, and counts them as dropped."""
        if not unwanted.any():
            return self
        keep = ~unwanted
        return replace(
            self,
            time=self.time[keep],
            flux=self.flux[keep],
            error=self.error[keep],
            exposure=self.exposure[keep],
            trend=None if self.trend is None else self.trend[keep],
            channels=self.channels and self.channels.taken(keep),
            regressors={name: values[keep] for name, values in self.regressors.items()},
            dropped=self.dropped | {reason: self.dropped.get(reason, 0) + int(unwanted.sum())},
        )

    @cached_property
    def noise(self) -> float:
        """The white noise that the flux shows."""
        return scatter(self.flux)

    @cached_property
    def typical_error(self) -> float:
        """The median of the errors."""
        return float(median(self.error))

    def despiked(self) -> tuple[Array, float]:
        """For searches: the flux with lone outliers and flares pulled in, and its white noise."""
        noise = max(self.noise, 0.1 * self.typical_error)
        flux = self.flux - flare_light(self.time, self.flux, noise)
        smooth = running_median(flux, 3)
        return np.clip(flux, smooth - 5 * noise, smooth + 3 * noise), noise

    @cached_property
    def running_sums(self) -> Array:
        """Of the weights, and of the despiked flux less one times them, to be binned at will."""
        flux, noise = self.despiked()
        weight = np.minimum(self.typical_error / self.error, 3) ** 2 / noise**2
        return np.pad(np.cumsum([weight, weight * (flux - 1)], axis=1), ((0, 0), (1, 0)))


def dropped_from(curves: list[LightCurve]) -> dict[str, int]:
    """How many points these light curves have lost, for each reason."""
    return dict(sum((Counter(curve.dropped) for curve in curves), Counter[str]()))


def running_median(values: Array, size: int) -> Array:
    """Over an odd number of neighbours, with the values mirrored at their ends."""
    # scipy's own mirror returns garbage for an array that is shorter than the filter.
    half = size // 2
    padded = np.pad(values, half, mode="reflect")
    return np.asarray(median_filter(padded, size))[half : half + values.size]


def flare_light(time: Array, flux: Array, noise: float) -> Array:
    """Roughly what plain flares add. A transit makes troughs, and never a brief peak."""
    light = np.zeros(flux.size)
    if flux.size < 9:
        return light
    size = int(_BRIEF / max(median(np.diff(time[:2000])), 1e-6)) | 1
    heights = flux - grey_opening(flux, max(size, 3), mode="nearest")
    some = heights[:: 1 + flux.size // 5000]
    high = heights > median(some) + 4 * max(noise, robust_sd(some))
    for first in 3 + np.flatnonzero(high[3:-1] & high[4:] & ~high[2:-2]):
        before = slice(first - 3, first)
        rows = slice(first, np.searchsorted(time, time[first] + 4 * _BRIEF))
        above = flux[rows] - light[rows] - median(flux[before] - light[before])
        peak = int(np.argmax(above[: 1 + np.argmin(high[rows])]))
        since = time[rows] - time[first + peak]
        fallen = since[(since > 0) & (above < 0.6 * above[peak])]
        decay = min(1.6 * fallen.min(initial=1), _BRIEF / 2)
        light[rows] += np.where(since < 0, above, above[peak] * np.exp(-since.clip(0) / decay))
    return light.clip(0)


def robust_sd(values: Array) -> float:
    """The standard deviation that the median absolute deviation implies."""
    return float(1.4826 * median(np.abs(values - median(values))))


def scatter(flux: Array) -> float:
    """The white noise, from second differences, to which trends and transits add little."""
    stride = 1 + flux.size // 2_000_000  # a sample is as good, and spares the memory
    before, middle, after = (own[::stride] for own in (flux[:-2], flux[1:-1], flux[2:]))
    steps = (after - middle) - (middle - before)
    return (robust_sd(steps) or float(np.std(steps))) / np.sqrt(6) if steps.size > 1 else 0.0
