"""Our sines and angles, against the C library's."""

import math

import numpy as np
import pytest

from transitfit3.transit.trigonometry import angle_of, sine_and_cosine


def test_sines_and_cosines_are_right_in_every_quadrant():
    for x in [*np.linspace(-13, 13, 1001), *np.arange(-8, 9) * math.pi / 2, 1e-200]:
        assert sine_and_cosine(x) == pytest.approx((math.sin(x), math.cos(x)), rel=0, abs=2e-15)


def test_angles_are_right_from_zero_to_half_a_turn():
    for angle in [*np.linspace(0, math.pi, 1001), *np.geomspace(1e-100, 1, 50)]:
        x, y = 3 * math.cos(angle), 3 * math.sin(angle)
        assert angle_of(x, y, 3.0) == pytest.approx(math.atan2(y, x), rel=1e-14, abs=0)
