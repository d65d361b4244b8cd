"""The Sing (2010) table, and tables that users supply."""

import itertools

import numpy as np
import pytest
import twins

from transitfit3 import InputError
from transitfit3.limb_darkening import cone
from transitfit3.theory.sing2010 import FAULTY
from transitfit3.theory.tables import grid_for

HAT_P_7 = (6440, 4.019, 0.14)


def test_hat_p_7():
    ld = grid_for("kepler").profile(HAT_P_7)
    found = ld.c2, ld.c3, ld.c4, ld.h1_prime, ld.h2_prime
    assert found == pytest.approx((1.7445, -1.6799, 0.5900, 0.8562, 0.1871), abs=5e-5)


@pytest.mark.parametrize(
    ("law", "printed"),
    [
        ("linear", [0.6311]),
        ("quadratic", [0.5903, 0.0505]),
        ("sing", [0.8558, -0.3409, 0.1338]),
        ("four-parameter", [0.0945, 0.5983, -0.0530, 0.0208]),
    ],
)
def test_each_law_reads_its_own_columns(law, printed):
    ld = grid_for("kepler").profile((3500, 0, -5), law)
    assert list(ld.coefficients.values()) == pytest.approx(printed)


def test_every_sound_row_is_reached_and_the_papers_fractions_hold():
    rows = grid_for("kepler").rows
    is_sound, c = grid_for("kepler").covers(rows[:, :3]), rows[:, 6:9].T
    ld = grid_for("kepler").profile(rows[is_sound, :3])
    assert len(rows) == 7325
    assert set(map(tuple, rows[~is_sound, :3])) == set(FAULTY)
    np.testing.assert_allclose([ld.c2, ld.c3, ld.c4], c[:, is_sound], atol=1e-12)
    assert twins.meets_conditions(*c).mean() == pytest.approx(0.9963, abs=5e-5)
    assert cone.in_cone(*c).mean() == pytest.approx(0.9765, abs=5e-5)


@pytest.mark.parametrize("law", ["power-2", "square-root"])
def test_laws_that_the_table_lacks_keep_its_h_values(law):
    for stars in (HAT_P_7, [HAT_P_7, (3600, 4.8, 0), (9000, 4, -1)]):
        matched, sing = grid_for("kepler").profile(stars, law), grid_for("kepler").profile(stars)
        assert matched.h1_prime == pytest.approx(sing.h1_prime, abs=1e-7)
        assert matched.h2_prime == pytest.approx(sing.h2_prime, abs=1e-7)


@pytest.mark.parametrize(
    "star", [(3400, 4.5, 0), (5800, 5.1, 0), (5800, 4.5, 1.1), (20000, 1, 0), (np.nan, 4.5, 0)]
)
def test_stars_off_the_grid_or_in_a_hole_are_refused(star):
    assert grid_for("kepler").covers([HAT_P_7, star]).tolist() == [True, False]
    with pytest.raises(InputError, match=rf"Teff {star[0]} K.* off the Sing \(2010\) grid"):
        grid_for("kepler").profile([HAT_P_7, star])


def table(metallicities=(0, 0.5)):
    """Rows whose coefficients are linear in the star's parameters."""
    stars = itertools.product((5000, 6000, 6500), (4, 5), metallicities)
    return [
        ",".join(map(str, [teff, logg, feh, *(teff / 1e4 + logg / 10 + feh + np.arange(10))]))
        for teff, logg, feh in stars
    ]


def grid_of(folder, rows):
    (folder / "band.csv").write_text("\r\n".join(["Teff,logg,M/H", *rows]), encoding="utf-16")
    return grid_for("own", folder / "band.csv")


def test_a_users_table_is_interpolated_except_beside_its_hole(tmp_path):
    grid = grid_of(tmp_path, table()[:-1])
    assert grid.profile((5300, 4.2, 0.1)).c2 == pytest.approx(0.53 + 0.42 + 0.1 + 3)
    with pytest.raises(InputError, match=r"off the band\.csv grid"):
        grid.profile((6001, 4.01, 0.01))


def test_a_table_of_one_metallicity_serves_only_that_one(tmp_path):
    grid = grid_of(tmp_path, table(metallicities=[0]))
    assert grid.profile((5300, 4.2, 0), "linear").u == pytest.approx(0.95)
    assert not grid.covers((5300, 4.2, 0.1))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "no rows of numbers"),
        ([*table(), "7000,4,0,0.5"], "line 14: expected 13 numbers"),
        (["7000,4,0" + ",nan" * 10], "line 2: expected 13 numbers"),
        ([*table(), "6000,4,0" + ",0.1" * 10], r"6000 K, log g 4, \[M/H\] 0 appears more"),
        ([",".join([str(n)] * 13) for n in range(20)], "do not form a grid"),
    ],
)
def test_bad_tables_are_named(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        grid_of(tmp_path, rows)
