"""The search for a transit, in flux that has systematics."""

import numpy as np
import pytest
from fits import transit
from scipy.ndimage import gaussian_filter1d

from transitfit3 import Fitter
from transitfit3.fitting.setup import search_for_signals
from transitfit3.search.decorrelation import roughly_decorrelated
from transitfit3.support.log import Log

TIME = np.arange(-0.18, 0.18, 2 / 1440)
EPHEMERIS = {"period": 3.0, "t0": 0.0}


def job_of(flux, **columns):
    data = {"time": TIME, "flux": flux, "error": np.full(TIME.size, 1e-3)} | columns
    return Fitter({"data": data, "decorrelate": list(columns)}, EPHEMERIS)._job


@pytest.mark.parametrize("seed", range(5))
def test_the_transit_is_found_under_seeing_that_changes_the_flux_more(seed):
    slow, fast, noise = np.random.default_rng(seed).normal(size=(3, TIME.size))
    seeing = 4 * gaussian_filter1d(slow, 5) + 0.2 * fast
    job = job_of(transit(TIME, **EPHEMERIS) + 0.01 * seeing + 1e-3 * noise, seeing=seeing)
    (found,) = search_for_signals(*job.resolved, job.user_code, Log(quiet=True)).detections
    assert abs(found.ephemeris.t0) < 0.01
    assert found.depth == pytest.approx(0.012, rel=0.25)


def test_a_smooth_column_takes_nothing_from_a_v_shaped_transit():
    flux = transit(TIME, k=0.3, b=1.0, **EPHEMERIS)
    flux += np.random.default_rng(0).normal(0, 1e-5, TIME.size)
    (curve,) = job_of(flux, airmass=1 / np.cos(2 * np.pi * TIME)).resolved.data.curves
    assert np.array_equal(roughly_decorrelated(curve).flux, curve.flux)


def test_a_comparison_stars_extinction_is_not_put_into_the_flux():
    noise = np.random.default_rng(0).normal(0, 1e-3, TIME.size)
    counts = 1 - 5 * TIME**2 + noise
    (curve,) = job_of(transit(TIME, **EPHEMERIS) - noise, counts=counts).resolved.data.curves
    assert np.array_equal(roughly_decorrelated(curve).flux, curve.flux)
