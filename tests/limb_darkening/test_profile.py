"""LimbDarkening against the formulae of Kipping (2016) and against brute force."""

import pickle

import numpy as np
import pytest
import twins

from transitfit3 import InputError, LimbDarkening
from transitfit3.limb_darkening.laws import LAWS
from transitfit3.limb_darkening.profile import quantities

R2 = np.sqrt(2)


def test_alpha_matches_the_papers_closed_forms_and_inverts():
    h, r, theta = alpha = np.random.default_rng(1).random((3, 1000))
    sine, cosine = np.sqrt(r) * np.sin(2 * np.pi * theta), np.sqrt(r) * np.cos(2 * np.pi * theta)
    expected = np.cbrt(h) * [
        (28 * (9 - 5 * R2) + 3 * (-6 * cosine + (3 + 10 * R2) * sine)) / 12,
        (-632 + 396 * R2 + 3 * (4 - 21 * R2) * sine) / 9,
        (28 * (9 - 5 * R2) + 3 * (6 * cosine + (3 + 10 * R2) * sine)) / 12,
    ]
    ld = LimbDarkening.from_alpha(*alpha)
    np.testing.assert_allclose([ld.c2, ld.c3, ld.c4], expected, rtol=0, atol=1e-12)
    np.testing.assert_allclose(LimbDarkening(*expected).alpha, alpha, rtol=0, atol=1e-11)


def test_alpha_at_the_apex_and_outside_the_cone():
    assert LimbDarkening(0, 0, 0).alpha == (0, 0, 0)
    assert LimbDarkening(2.0, -0.1, -0.9).alpha[1] > 1


@pytest.fixture(scope="module")
def scattered():
    """Points in and around the physical region, and which of them meet conditions I to III."""
    random = np.random.default_rng(2)
    c2, c4, darkening = random.uniform((-1, -2, -0.3), (10, 10, 1.3), (100_000, 3)).T
    ld = LimbDarkening(c2, darkening - c2 - c4, c4)
    return ld, twins.meets_conditions(ld.c2, ld.c3, ld.c4, points=1000)


def test_the_unmodified_criteria_are_conditions_one_to_three(scattered):
    ld, physical = scattered
    met = np.all(list(ld.criteria(modified=False).values()), axis=0)
    assert physical.sum() > 5000
    assert np.all(physical[met])
    assert np.sum(physical & ~met) <= 1  # the grid in μ can step over a very shallow dip
    np.testing.assert_array_equal(ld.is_physical, met)


def test_the_modified_criteria_are_valid_and_95_percent_complete(scattered):
    ld, physical = scattered
    met = np.all(list(ld.criteria().values()), axis=0)
    assert np.all(physical[met])
    assert met[physical].mean() == pytest.approx(0.948, abs=0.008)


@pytest.mark.parametrize(
    ("c", "modified", "unmodified"),
    [
        ((1.40, -1.01, 0.29), "", ""),
        ((2.0, -1.0, 0.5), "A", "A"),
        ((1.0, -1.0, 0.1), "BG", "B"),
        ((-0.1, -0.1, 0.9), "CG", "CG"),
        ((0.1, -0.5, 0.2), "BDG", "BDG"),
        ((0.3, 0.1, 0.2), "E", "E"),
        ((1.0, -0.1, -0.2), "F", ""),
        ((3.0, -0.1, -1.2), "AF", "AF"),
        ((1.0, -3.0, 2.4), "G", "G"),
        ((1.0, -0.5, 0.05), "G", ""),
        ((0.6, 0.0, 0.0), "EFG", "E"),
    ],
)
def test_each_criterion_fails_where_it_should(c, modified, unmodified):
    for form, failed in ((True, modified), (False, unmodified)):
        met = LimbDarkening(*c).criteria(modified=form)
        assert list(met) == list("ABCDEFG")
        assert "".join(letter for letter in met if met[letter] is False) == failed


@pytest.mark.parametrize("law", LAWS)
def test_intensity_and_its_summaries(law):
    many, mu = LimbDarkening.sample(5, law=law, seed=3), np.linspace(0, 1, 12).reshape(3, 4)
    assert many.intensity(mu).shape == (5, 3, 4)
    for i in range(5):

        def at(m, one=many[i]):
            return twins.FORMULAE[law](m, *one.coefficients.values())

        np.testing.assert_allclose(many.intensity(mu)[i], at(mu), rtol=0, atol=1e-13)
        expected = {"h1_prime": at(2 / 3), "h2_prime": at(2 / 3) - at(1 / 3), "h1": at(0.5)}
        expected |= {"h2": at(0.5) - at(0.0), "limb_intensity": at(0.0)}
        assert {name: quantities(many)[name][i] for name in expected} == pytest.approx(expected)
        assert many.h1_prime[i] == pytest.approx(expected["h1_prime"])
        assert many[i].h2_prime == pytest.approx(expected["h2_prime"])


def test_numbers_give_numbers_and_arrays_broadcast():
    one = pickle.loads(pickle.dumps(LimbDarkening(c4=0.29, c2=1.40, c3=-1.01)))
    assert (one.c2, one.c3, one.c4) == (1.40, -1.01, 0.29)
    assert one.is_physical is True
    assert {type(x) for x in (*one.alpha, one.intensity(0.5), one.h1_prime)} == {float}
    assert LimbDarkening([[1.4], [2.4]], -1.01, [0.29, 0.0]).is_physical.tolist() == [
        [True, False],
        [False, False],
    ]
    assert not hasattr(one, "u1")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LimbDarkening(0.4, 0.2), "takes exactly c2, c3, c4"),
        (lambda: LimbDarkening(u1=0.4, u2=0.2), "Set law="),
        (lambda: LimbDarkening(1, -1, 0.3, c2=1), "takes exactly"),
        (lambda: LimbDarkening(0.4, 0.2, law="quadractic"), "Did you mean 'quadratic'"),
        (lambda: LimbDarkening("one", -1, 0.3), "must be numbers"),
        (lambda: LimbDarkening([1, 1], [-1, -1, -1], 0.3), "arrays of one shape"),
        (lambda: LimbDarkening.from_alpha(0.5, 1.1, 0.5), "alpha_r must be between"),
        (lambda: LimbDarkening.from_alpha(np.nan, 0.5, 0.5), "alpha_h must be between"),
        (lambda: LimbDarkening(1, -1, 0.3).intensity(1.5), "mu must be between"),
        (lambda: LimbDarkening(0.5, law="linear").alpha, "defined for the sing law"),
        (lambda: LimbDarkening.sample(3, prior="physicl"), "Did you mean 'physical'"),
        (lambda: LimbDarkening.sample(-3), "Cannot draw -3"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
