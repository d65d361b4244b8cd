"""The bounds and the chain of frames, against the paper's printed relations."""

import numpy as np
import pytest

from transitfit3.limb_darkening import cone, criteria

R2, R3 = np.sqrt(2), np.sqrt(3)


@pytest.fixture(scope="module")
def allowed():
    """Points that meet A to G, from a box wider than the bounding cuboid."""
    c2, c4, darkening = np.random.default_rng(1).uniform((-1, -1, -1), (10, 10, 2), (10**6, 3)).T
    c = np.array([c2, darkening - c2 - c4, c4])
    met = np.all(list(criteria.criteria(*c).values()), axis=0)
    np.testing.assert_array_equal(criteria.meets_criteria(*c), met)
    return c[:, met]


def test_the_cuboid_is_tight(allowed):
    low, high = np.transpose(criteria.CUBOID)
    gaps = np.array([allowed.min(axis=1) - low, high - allowed.max(axis=1)])
    assert np.all((gaps > 0) & (gaps < 0.3))


@pytest.mark.parametrize(
    ("envelope", "x", "y"),
    [
        (criteria.c3_envelope, 0, 1),
        (criteria.c4_envelope, 0, 2),
        (criteria.c4_envelope_in_c3, 1, 2),
    ],
)
def test_envelopes_are_where_a_and_g_meet_and_hold_the_points(allowed, envelope, x, y):
    low, high = envelope(allowed[x])
    for edge in (low, high):
        c = np.empty_like(allowed)
        c[x], c[y], c[3 - x - y] = allowed[x], edge, 1 - allowed[x] - edge
        np.testing.assert_allclose(32 * c[0] * c[2], 9 * c[1] ** 2, rtol=0, atol=1e-10)
    binds = allowed[0] > 1 if envelope is criteria.c4_envelope else True
    assert np.all(allowed[y] < high)
    assert np.all(allowed[y] > low, where=binds)


def test_each_link_of_the_chain():
    c2, c3, c4 = c = np.random.default_rng(2).normal(size=(3, 20))
    lowest, highest = (0, -8 + 6 * R2, 0), (9, -8 - 6 * R2, 9)
    np.testing.assert_allclose(cone.to_d(*lowest), 0, atol=1e-15)
    np.testing.assert_allclose(cone.to_d(*highest), 1)
    e2 = (36 - 24 * R2 + 8 * c2 - 3 * R2 * c3 + 8 * c4) / (72 * R3)
    e3 = (c4 - c2) / (9 * R2)
    e4 = (24 - 18 * R2 + 2 * R2 * c2 + 3 * c3 + 2 * R2 * c4) / (36 * R3)
    np.testing.assert_allclose(cone.to_e(*c), (e2, e3, e4))
    f2, f3, f4 = cone.to_f(*c)
    g2, g3, g4 = cone.to_g(*c)
    np.testing.assert_allclose((g2, g3, g4), ((f2 - f4) / 2, f3, (f2 + f4) / R2))
    shared = (1.5 + 5 * R2) * g2 + (1 + 15 / (2 * R2)) * g4
    back = shared - 3 * g3, (8 / 3 - 14 * R2) * g2 + (2 - 28 * R2 / 3) * g4, shared + 3 * g3
    np.testing.assert_allclose(back, c)


def test_the_cone_is_the_alpha_cube(allowed):
    height, radius, _ = cone.to_alpha(*allowed)
    inside = cone.in_cone(*allowed)
    np.testing.assert_array_equal(inside, (height >= 0) & (height <= 1) & (radius <= 1))
    assert 0.98 < inside.mean() < 1
    drawn = cone.from_alpha(*np.random.default_rng(3).random((3, 10**6)))
    assert criteria.meets_criteria(*drawn).mean() == pytest.approx(0.9731, abs=0.0007)
