"""Check that each transit, file and light curve agrees with the rest, in depth and in time.

Depths are multiples of the fitted model's depth, and delays are days after its ephemeris.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from transitfit3.checks.fit import SampledFit
from transitfit3.lightcurves.lightcurve import robust_sd
from transitfit3.residuals.per_transit import PerTransitFits
from transitfit3.support.arrays import FloatArray, IntArray
from transitfit3.support.binning import Bins
from transitfit3.support.log import Log
from transitfit3.transit.ephemeris import fit_ephemeris

#: The probability that noise alone fails one test.
_CHANCE = 5e-4
#: However significant, depths must differ by this fraction before they are reported.
_LEAST_DEPTH_CHANGE = 0.02
#: However significant, a scatter must be this many times the errors before it is reported.
_LEAST_SCATTER = 1.3
#: An explanation whose χ² is within this of the best one's is named too.
_AS_GOOD = 9
#: In seconds, since 2017. It was 64 s in 1999.
_TDB_MINUS_UTC = 69
#: The most transits or light curves that one warning names.
_MOST_NAMED = 6


def check(fit: SampledFit, log: Log) -> dict[str, dict[str, bool]]:
    """Warn of transits, files or light curves whose depths or times disagree with the others'.

    Times are not checked for a planet whose transits are fitted with times of their own. Returns
    whether the `times_agree`, by planet.
    """
    times_agree = {}
    planets, ephemerides = fit.best.space.model.planets, fit.best.ephemerides
    for planet, ephemeris, transits in zip(planets, ephemerides, fit.per_transit_fits, strict=True):
        of_times = []
        if not planet.timed:
            of_times = list(_time_warnings(fit, planet.name, transits, ephemeris.duration))
        for warning in (*of_times, *_depth_warnings(fit, planet.name, transits)):
            log.warn(warning)
        times_agree[planet.name] = not of_times
    return {"times_agree": times_agree}


def _depth_warnings(fit: SampledFit, planet: str, transits: PerTransitFits) -> Iterator[str]:
    """Compare datasets, then files, then single transits. What is named is not compared again."""
    members = [fit.windows.members[window] for window in transits.windows]
    datasets = np.array([f"'{fit.windows.datasets[member.dataset].name}'" for member in members])
    files = np.array([Path(member.curve.source).name for member in members])
    error, remaining = _widened(transits.depth, transits.depth_error), np.ones(len(members), bool)
    for labels, cure in (
        (datasets, "give it a dilution; or if it is another band, set radius_ratio_per_band: true"),
        (files, "give it an entry of its own, with a dilution"),
    ):
        names, groups = np.unique(labels[remaining]), Bins.of_keys(labels[remaining])
        means, errors = _group_means(groups, transits.depth[remaining], error[remaining])
        for number, ratio, sigmas in _outlying_depths(means, errors):
            if labels is files and groups.counts()[number] == 1:
                continue
            remaining &= labels != names[number]
            others = names[1 - number] if names.size == 2 else "the other light curves"
            yield (
                f"The transits of planet {planet} in {names[number]} are {ratio:.2f} times as deep"
                f" as in {others} ({sigmas:.0f}σ). Another star's light may dilute the shallower:"
                f" {cure}."
            )
    depth, epochs = transits.depth[remaining], transits.epochs[remaining]
    outlying = list(_outlying_depths(depth, error[remaining]))
    excess = _excess_scatter(depth, transits.depth_error[remaining], depth.size - 1)
    if outlying and len(outlying) <= max(1, depth.size / 3):
        named = "; ".join(_describe_depth(epochs[n], *rest) for n, *rest in outlying[:_MOST_NAMED])
        yield (
            f"Not all transits of planet {planet} are as deep as the rest: {named}. Look at the"
            " single transits, and leave out any that are at fault with skip_transits:"
            f" {sorted({int(epochs[n]) for n, *_ in outlying})}."
        )
    elif excess and np.std(depth) > _LEAST_DEPTH_CHANGE:
        yield (
            f"The depths of planet {planet}'s transits scatter {excess:.1f} times as much as their"
            " errors, so the radius ratio is less sure than it seems. The star may be spotted, or"
            " the dilution may change: see the timing figure, and use skip_transits or dilution."
        )


def _describe_depth(epoch: int, ratio: float, sigmas: float) -> str:
    how = "is missing" if abs(ratio) < 0.1 else f"is {ratio:.2f} times as deep"
    return f"transit {epoch} {how} ({sigmas:.0f}σ)"


def _time_warnings(
    fit: SampledFit, planet: str, transits: PerTransitFits, duration: float
) -> Iterator[str]:
    """Blame a clock if one could explain all the delays, and else the worst transits."""
    is_measured = transits.delay_error < duration / 4
    epochs, error = transits.epochs[is_measured], transits.delay_error[is_measured]
    members = [fit.windows.members[window] for window in transits.windows[is_measured]]
    if epochs.size < 2:
        return
    line = fit_ephemeris(epochs, transits.delay[is_measured], error, period=0.0)
    late, freedom = line.residuals, line.degrees_of_freedom
    datasets = np.array([f"'{fit.windows.datasets[member.dataset].name}'" for member in members])
    files = np.array([Path(member.curve.source).name for member in members])
    for labels in (datasets, files):
        if clocks := _faulty_clocks(labels, epochs, late, error):
            yield _clock_warning(planet, clocks)
            return
    sigmas = np.abs(late) / _widened(late, error)
    excess = _excess_scatter(late, error, freedom)
    if excess or sigmas.max() > _threshold(sigmas.size):
        worst = [n for n in np.argsort(-sigmas)[:3] if sigmas[n] >= min(3, sigmas.max())]
        named = "; ".join(f"transit {epochs[n]} is {_describe_delay(late[n])}" for n in worst)
        scatter = f" Their times scatter {excess:.1f} times as much as their errors."
        cure, nights = "Set transit_times: true.", epochs.astype(str)
        if odd := _faulty_clocks(nights, epochs, late, error):
            cure = (
                f"Transit {_either([clock.label for clock in odd])} alone could be at fault, so"
                f" first check that night's clock and time system.{_leap_seconds(odd)} If the"
                " timing really varies, set transit_times: true."
            )
        yield (
            f"The transits of planet {planet} are not strictly periodic: {named}."
            f"{scatter if excess else ''} That blurs the shape and biases the limb darkening."
            f" {cure}"
        )


class _Clock(NamedTuple):
    """An offset in the times of some transits, which would explain the delays of all."""

    label: str  # of those transits
    offset: float  # days late
    error: float  # days


def _faulty_clocks(
    labels: NDArray[np.str_], epochs: IntArray, late: FloatArray, error: FloatArray
) -> list[_Clock]:
    """Every group of transits whose clock alone could be at fault, the likeliest first.

    The transits are grouped by `labels`. `late` is their residuals from a linear ephemeris. A new
    ephemeris takes up part of any offset, so several groups may explain the delays equally well.
    """
    groups, gains = np.unique(labels), {}
    worst = labels[np.argsort(-np.abs(late / error))[:50]]  # no other could explain much
    for label in np.unique(worst)[::-1] if groups.size > 50 else groups[::-1]:
        # What a new ephemeris would leave of an offset of one day in this group's clock.
        left = fit_ephemeris(epochs, (labels == label).astype(float), error, period=0.0)
        if left.chi2 > 1e-6 * np.sum(error**-2.0):
            offset = float(np.sum(left.residuals * late / error**2) / left.chi2)
            rest = late - offset * left.residuals
            if not _excess_scatter(rest, error, left.degrees_of_freedom - 1):
                gains[_Clock(str(label), offset, left.chi2**-0.5)] = offset**2 * left.chi2
    best = max(gains.values(), default=0)
    if best < _threshold(groups.size) ** 2:
        return []
    # Of those that the data cannot tell apart, the smallest offset is the likeliest.
    tied = [clock for clock, gain in gains.items() if gain > best - _AS_GOOD]
    return sorted(tied, key=lambda clock: round(86400 * abs(clock.offset)))


def _clock_warning(planet: str, clocks: list[_Clock]) -> str:
    first, *others = clocks
    rivals = [f"{clock.label} ({_describe_delay(clock.offset)})" for clock in others]
    return (
        f"The transits of planet {planet} in {first.label} come {_describe_delay(first.offset)}"
        f" ({abs(first.offset) / first.error:.0f}σ) against the other light curves."
        + (f" The fault could as well be in {_either(rivals)}." if rivals else "")
        + f"{_leap_seconds(clocks)} Until it is mended, t0 and the period are biased. Check each"
        " one's time_system and clock; if the timing really varies, set transit_times: true."
    )


def _leap_seconds(clocks: list[_Clock]) -> str:
    """A sentence, after a space, if one of these offsets could be TDB − UTC; or else nothing."""
    seconds = [(86400 * abs(clock.offset), 86400 * clock.error) for clock in clocks]
    if any(abs(offset - _TDB_MINUS_UTC) < 3 * error + 5 for offset, error in seconds):
        return (
            f" An offset of about {_TDB_MINUS_UTC} s is TDB − UTC: one may be given as the other."
        )
    return ""


def _either(names: list[str]) -> str:
    return " or ".join(names[:_MOST_NAMED]) + (" or others" if len(names) > _MOST_NAMED else "")


def _describe_delay(days: float) -> str:
    length = f"{abs(days) * 86400:.0f} s" if abs(days) < 0.002 else f"{abs(days) * 1440:.1f} min"
    return f"{length} {'late' if days > 0 else 'early'}"


def _threshold(count: int) -> float:
    """The standard deviations that the worst of `count` values only rarely exceeds by chance."""
    return max(4.0, -float(special.ndtri(_CHANCE / 2 / count)))


def _widened(values: FloatArray, errors: FloatArray) -> FloatArray:
    """The errors, scaled up to the values' robust scatter if there are enough to show it."""
    if values.size < 8:
        return errors
    return errors * max(1, robust_sd((values - np.median(values)) / errors))


def _group_means(
    groups: Bins, values: FloatArray, errors: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each group's weighted mean, and an error that covers the scatter within the group."""
    weights = errors**-2.0
    means = groups.means(values, weights)
    chi2 = groups.sums(weights * (values - means[groups.labels]) ** 2)
    reduced_chi2 = chi2 / np.maximum(groups.counts() - 1, 1)
    return means, np.sqrt(np.maximum(reduced_chi2, 1) / groups.sums(weights))


def _outlying_depths(depths: FloatArray, errors: FloatArray) -> Iterator[tuple[int, float, float]]:
    """Yield each depth that differs from the mean of the rest, the worst first.

    Each comes as its index, its ratio to that mean, and the difference in standard deviations.
    """
    weight = errors**-2.0
    while np.count_nonzero(weight) > 1:
        others = weight.sum() - weight + 1e-30
        means = (weight @ depths - weight * depths) / others
        sigmas = np.where(weight > 0, (depths - means) / np.sqrt(errors**2 + 1 / others), 0)
        worst = int(np.argmax(np.abs(sigmas) - 1e-6 * sigmas))  # of two, the shallower
        is_slight = abs(depths[worst] - means[worst]) < _LEAST_DEPTH_CHANGE
        if is_slight or abs(sigmas[worst]) < _threshold(depths.size):
            return
        yield worst, depths[worst] / means[worst], abs(sigmas[worst])
        weight[worst] = 0


def _excess_scatter(values: FloatArray, errors: FloatArray, freedom: int) -> float:
    """The root of the reduced χ² about the mean, or 0 unless it is both large and significant."""
    if freedom < 1:
        return 0.0
    chi2 = np.sum(((values - np.average(values, weights=errors**-2.0)) / errors) ** 2)
    is_significant = chi2 > 16 and special.chdtrc(freedom, chi2) < _CHANCE / 3
    scatter = float(np.sqrt(chi2 / freedom))
    return scatter if is_significant and scatter > _LEAST_SCATTER else 0.0
