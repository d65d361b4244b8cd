"""Joining files that continue one another, so that a window can reach across them.

A visit that was saved in several files would otherwise get a baseline for each, and those can
absorb most of a transit. Times are in days.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from transitfit3.lightcurves.lightcurve import LightCurve
from transitfit3.support.arrays import median
from transitfit3.support.log import counted

#: A file continues another if the gap is within both of these, or else under 2.5 cadences.
_GAP_CADENCES, _GAP_DAYS = 10, 20 / 1440
#: A jump between two files is measured from this many points of each: so few that an ingress is
#: straight. A jump too slight to show in them is left to the search for events.
_NEAR = 5
#: A jump of this many standard deviations shows that two files are not on one flux scale.
_JUMP = 4
#: A run of files with more points is not joined. That would copy them all, and among so many data
#: a transit that is cut in two is no loss.
_MOST_POINTS = 1_000_000


class Joined(NamedTuple):
    """Light curves that have been joined wherever they abut."""

    curves: list[LightCurve]
    steps: list[float]  # the times at which joined files meet but may differ in flux scale


def join_abutting(curves: list[LightCurve]) -> Joined:
    """Join each run of abutting light curves into one. They must be of one instrument."""
    runs: list[list[LightCurve]] = []
    for curve in sorted(curves, key=lambda curve: curve.time[0]):
        if runs and _abut(runs[-1][-1], curve):
            runs[-1].append(curve)
        else:
            runs.append([curve])
    runs = [part for run in runs for part in _unless_huge(run)]
    if len(runs) == len(curves):
        return Joined(curves, [])
    pairs = [pair for run in runs for pair in pairwise(run)]
    steps = [float(a.time[-1] + b.time[0]) / 2 for a, b in pairs if not _share_scale(a, b)]
    return Joined([_joined(run) if len(run) > 1 else run[0] for run in runs], steps)


def _unless_huge(run: list[LightCurve]) -> list[list[LightCurve]]:
    """The run itself, or each of its light curves alone if they are too many points to join."""
    is_huge = sum(curve.time.size for curve in run) > _MOST_POINTS
    return [[curve] for curve in run] if is_huge else [run]


def _abut(first: LightCurve, second: LightCurve) -> bool:
    """Whether the second light curve begins as the first ends, at the same exposure."""
    if first.channels or second.channels or min(first.time.size, second.time.size) < 3:
        return False
    if first.housekeeping.keys() != second.housekeeping.keys():
        return False
    cadence = median(np.diff(first.time[-20:]))
    longest = max(2.5 * cadence, min(_GAP_CADENCES * cadence, _GAP_DAYS))
    is_alike = np.isclose(first.exposure[-1], second.exposure[0], rtol=0.1)
    return bool(is_alike and 0 < second.time[0] - first.time[-1] <= longest)


def _share_scale(first: LightCurve, second: LightCurve) -> bool:
    """Whether the files' own fluxes run on without a jump, and were not each normalised."""
    if np.isclose(first.level, second.level, rtol=1e-9) and np.isclose(first.level, 1, rtol=1e-9):
        return False
    before, after = first.flux[-_NEAR:], second.flux[:_NEAR] * second.level / first.level
    time = np.append(first.time[-_NEAR:], second.time[:_NEAR]) - second.time[0]
    design = np.column_stack([time >= 0, np.vander(time / np.ptp(time), 3)])
    flux = np.append(before, after)
    solver = np.linalg.pinv(design)
    misfit = np.sum((flux - design @ solver @ flux) ** 2) / (flux.size - design.shape[1])
    noise = max(first.noise, second.noise, misfit**0.5)
    return bool(abs(solver[0] @ flux) < _JUMP * noise * np.linalg.norm(solver[0]))


def _joined(run: list[LightCurve]) -> LightCurve:
    """One light curve of these, with a median flux of one."""
    scales = [1.0]
    for first, second in pairwise(run):
        if _share_scale(first, second):
            scales.append(scales[-1] * second.level / first.level)
        else:  # the baseline's step makes good whatever this leaves
            scales.append(scales[-1] * median(first.flux[-3:]) / median(second.flux[:3]))
    scale = np.repeat(scales, [curve.time.size for curve in run])
    time, flux, error, exposure = (
        np.concatenate([getattr(curve, column) for curve in run])
        for column in ("time", "flux", "error", "exposure")
    )
    scale /= median(flux * scale)
    return replace(
        run[0],
        source=f"{run[0].source} and the next {counted(len(run) - 1, 'file')}",
        time=time,
        flux=flux * scale,
        error=error * scale,
        exposure=exposure,
        housekeeping={
            name: np.concatenate([curve.housekeeping[name] for curve in run])
            for name in run[0].housekeeping
        },
        regressors={
            name: np.concatenate([curve.regressors[name] for curve in run])
            for name in run[0].regressors
        },
        auxiliary={
            name: np.concatenate([curve.auxiliary[name] for curve in run])
            for name in run[0].auxiliary
            if all(name in curve.auxiliary for curve in run)
        },
    )
