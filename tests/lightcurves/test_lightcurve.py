"""Smoothing, at any length."""

import numpy as np
import pytest

from transitfit3.lightcurves.lightcurve import running_median


@pytest.mark.parametrize("size", [3, 7])
@pytest.mark.parametrize("count", [1, 2, 3, 4, 20])
def test_the_running_median_mirrors_the_ends(count, size):
    values = np.random.default_rng(count).normal(1, 0.01, count)
    there_and_back = np.r_[values, values[-2:0:-1]]
    neighbours = np.arange(count)[:, None] + np.arange(size) - size // 2
    expected = np.median(there_and_back.take(neighbours, mode="wrap"), axis=1)
    assert running_median(values, size).tolist() == expected.tolist()
