"""Every shipped table is free of jumps and of copied rows, over its whole grid."""

from itertools import combinations

import numpy as np
import pytest

from transitfit3 import InputError, theoretical_limb_darkening
from transitfit3.theory.tables import TABLES, grid_for

EVERY = [(name, band) for name, table in TABLES.items() for band in table.BANDS]


def sound_rows(table, band):
    grid = TABLES[table].grid(band)
    rows = grid.rows[grid.covers(grid.rows[:, :3])]
    return rows[rows[:, 2] < 0] if grid.is_solar else rows  # which are there twice


def bends(table, band, law):
    """The most that h′₁ or h′₂ lies off the line between its two neighbours, along each axis."""
    stars = sound_rows(table, band)[:, :3]
    profile = TABLES[table].grid(band).profile(stars, law)
    axes, places = zip(*map(np.unique_inverse, stars.T), strict=True)
    cube = np.full((*map(len, axes), 2), np.nan)
    cube[places] = np.column_stack([profile.h1_prime, profile.h2_prime])
    for number, x in enumerate(axes):
        along, weight = np.moveaxis(cube, number, -1), np.diff(x)[:-1] / (x[2:] - x[:-2])
        line = (1 - weight) * along[..., :-2] + weight * along[..., 2:]
        yield np.nanmax(np.abs(along[..., 1:-1] - line), initial=0)


@pytest.mark.parametrize(("table", "band"), EVERY)
def test_no_jump_along_any_axis(table, band):
    # Coarse grids bend by up to 0.05 where convection sets in, and where molecules form.
    is_fine = table == "mps-atlas" or (table == "claret-phoenix" and band == "tess")
    for law in ("four-parameter", "sing", "quadratic"):
        assert max(bends(table, band, law)) < (0.02 if is_fine else 0.055)


@pytest.mark.parametrize(("table", "band"), EVERY)
def test_no_row_repeats_another(table, band):
    rows = sound_rows(table, band)
    _, which, counts = np.unique(rows[:, 9:], axis=0, return_inverse=True, return_counts=True)
    repeated = rows[counts[which] > 1, :3].tolist()
    # These two have next to no metals, and agree to four decimals in this band alone.
    is_chance = (table, band) == ("claret-atlas", "irac3")
    assert repeated == ([[9750, 3, -5], [9750, 3, -4]] if is_chance else [])


@pytest.mark.parametrize("table", TABLES)
def test_no_band_repeats_another(table):
    laws = [set(map(bytes, sound_rows(table, band)[:, 9:].copy())) for band in TABLES[table].BANDS]
    assert all(len(one & other) < 0.01 * len(one) for one, other in combinations(laws, 2))


@pytest.mark.parametrize("feh", [-0.7, -0.72, -0.8, -1.0, -1.5])
def test_a_metal_poor_star_in_the_tess_band(feh):
    found, clarets = (
        theoretical_limb_darkening(4500, 4.5, feh, band="tess", table=table).h1_prime
        for table in (None, "claret-atlas")
    )
    assert found == pytest.approx(clarets, abs=0.007)
    assert (grid_for("tess", star=(4500, 4.5, feh)).name == "MPS-ATLAS") == (feh == -0.7)


def test_a_star_among_models_that_are_left_out_is_told_so():
    with pytest.raises(InputError, match=r"off the MPS-ATLAS grid.* \[M/H\] -0.7 to 1.5"):
        theoretical_limb_darkening(4500, 4.5, -0.8, band="cheops")
    with pytest.raises(InputError, match=r"faulty\. The table claret-atlas covers the star"):
        theoretical_limb_darkening(7300, 3.5, -0.3, band="tess", table="mps-atlas")
    with pytest.raises(InputError, match="holes where models are missing or faulty"):
        theoretical_limb_darkening(3550, 4.1, -1.9)
