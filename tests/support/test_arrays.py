"""Functions of arrays, against numpy's own."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from transitfit3.support.arrays import median


@pytest.mark.parametrize("size", [1, 2, 3, 310, 44_001])
@pytest.mark.parametrize("odd_one", [0.0, np.inf, np.nan])
def test_the_median_is_numpys(size, odd_one):
    values = np.append(np.random.default_rng(size).normal(size=size - 1).round(2), odd_one)
    before = values.copy()
    assert_array_equal(median(values), np.median(values))
    assert_array_equal(values, before)
