"""The tables that ship beside Sing's, and the names of their bands."""

import json
import re

import numpy as np
import pytest
from fits import PLANET, cadences, fit, observed, transit

from transitfit3 import InputError, LimbDarkening, theoretical_limb_darkening
from transitfit3.cli import main
from transitfit3.config.schema import TABLE_NAMES
from transitfit3.report.tables import estimate_tables
from transitfit3.theory.bands import passband
from transitfit3.theory.published import fitted
from transitfit3.theory.tables import TABLES, grid_for

SUN = {"teff": 5500, "logg": 4.5, "feh": 0.0}
EVERY = [(name, band) for name in TABLE_NAMES[1:] for band in TABLES[name].BANDS]


def h(profile):
    return np.array([profile.h1_prime, profile.h2_prime])


@pytest.mark.parametrize(
    ("table", "band", "published"),
    [
        ("mps-atlas", "kepler", (0.8220, 0.2194)),
        ("mps-atlas", "TESS", (0.8542, 0.1878)),
        ("claret-atlas", "tess", (0.8506, 0.1883)),
        ("claret-atlas", "V", (0.7980, 0.2396)),
        ("claret-atlas", "i", (0.8492, 0.1896)),
    ],
)
def test_published_values(capsys, table, band, published):
    options = SUN | {"band": band, "table": table, "law": "four-parameter"}
    assert h(theoretical_limb_darkening(**options)) == pytest.approx(published, abs=1.5e-4)
    assert main(["ldc", "theory", "--json", *(f"--{k}={v}" for k, v in options.items())]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["h1_prime"], printed["h2_prime"]) == pytest.approx(published, abs=1.5e-4)


def test_sings_method_gives_back_his_own_three_parameter_profiles():
    rows, mu = grid_for("kepler").rows, np.linspace(0.05, 1, 40)
    ours, his = (LimbDarkening(*own.T) for own in (fitted(rows[:, 9:], "sing"), rows[:, 6:9]))
    misses = np.abs(ours.intensity(mu) - his.intensity(mu)).max(axis=1)
    assert np.median(misses) < 3e-4
    assert np.percentile(misses, 99) < 2e-3


@pytest.mark.parametrize(("table", "band"), EVERY)
def test_each_is_smooth_across_its_grid(table, band):
    grid = TABLES[table].grid(band)
    teff = np.arange(4400, 7400, 200.0)
    stars = np.stack(np.meshgrid(teff, [4.0, 4.25, 4.5], [-0.5, 0, 0.5], indexing="ij"), axis=-1)
    values = h(grid.profile(stars, "four-parameter"))
    assert 0.55 < values[0].min() < values[0].max() < 0.99
    assert 0.02 < values[1].min() < values[1].max() < 0.36
    assert max(np.abs(np.diff(values, 2, axis)).max() for axis in (1, 2, 3)) < 0.04


@pytest.mark.parametrize(
    ("table", "reddening"),
    [
        ("mps-atlas", "plato kepler tess"),
        ("claret-atlas", "U B g V r R i I z J H K irac1 irac2 irac3 irac4"),
        ("claret-atlas", "u V kepler corot tess J"),
        ("claret-phoenix", "B g V r R i I z J H K"),
        ("claret-phoenix", "kepler soss2 tess soss1 g235h f322w2 g395h f444w"),
    ],
)
def test_darkening_weakens_from_band_to_band(table, reddening):
    for teff in (5000, 5800, 6400):
        own = [
            theoretical_limb_darkening(teff, 4.5, band=b, table=table) for b in reddening.split()
        ]
        steps = np.diff([profile.h1_prime for profile in own])
        assert -0.008 < steps.min() < steps.max() < 0.14


def test_names_of_bands():
    meant = {
        "johnson-r": "R Rc RC Cousins_R R-band",
        "sloan-r": "r r' SR rp sdss_r r′",
        "tess": "TESS",
    }
    meant |= {
        "irac2": "IRAC2 Spitzer_4.5",
        "g395h": "NIRSpec/G395H",
        None: "clear CV v G Ks RP zs L",
    }
    assert {band: {passband(name) for name in own.split()} for band, own in meant.items()} == {
        band: {band} for band in meant
    }
    assert tuple(TABLES) == TABLE_NAMES


def test_the_default_is_the_first_that_covers_the_star():
    stars = (5500, 4.5, 0), (12000, 4, 0), (2600, 5.2, 0.1)
    names = [grid_for("tess", star=star).name for star in stars]
    assert names == ["MPS-ATLAS", "Claret ATLAS", "Claret PHOENIX"]
    with pytest.raises(InputError, match="No table is known to be for the band 'clear'"):
        grid_for("clear")
    with pytest.raises(InputError, match=r"lacks the band 'V'\. Use claret-atlas or"):
        grid_for("V", "mps-atlas")


def test_bands_that_differ_by_case_have_their_own_theory():
    time = cadences(10)
    curves = [observed(time, transit(time), seed=n, band=band) for n, band in enumerate("RrV")]
    darkening = {"prior": "fixed", "bands": {"r": {"law": "linear"}, "V": {"law": "quadratic"}}}
    result = fit(curves, star=SUN, limb_darkening=darkening, sampler={"max_steps": 20})
    found = result.summary["limb_darkening"]
    assert [own["law"] for own in result.summary["model"]["bands"].values()] == [
        "sing",
        "linear",
        "quadratic",
    ]
    assert list(found) == ["R", "r", "v"]
    assert "rotation" not in json.dumps(result.summary["comparison"])
    assert found["R"]["h1_prime"]["median"] == pytest.approx(0.828, abs=0.002)
    assert [entry["band"] for entry in result.config["lightcurves"]] == ["R", "r", "V"]


def test_tess_data_under_another_filter_are_not_compared_in_silence(read, data):
    curve = read(data / "other/HAT-P-23b_AAVSO.txt")
    assert curve.is_band_doubtful
    assert "set band: tess" in curve.warnings[0]
    assert read(data / "other/HAT-P-23b_AAVSO.txt", band="tess").warnings == []


@pytest.mark.slow
def test_a_hot_star_in_the_r_band_is_shown_as_such():
    time = cadences(10)
    curves = [observed(time, transit(time), seed=n, band=band) for n, band in enumerate("RV")]
    planet, sampler = PLANET | {"radius_ratio_per_band": True}, {"max_steps": 20, "threads": 1}
    result = fit(curves, planet, star=SUN | {"teff": 8000, "logg": 4.0}, sampler=sampler)
    assert list(result.summary["limb_darkening"]) == ["r", "v"]
    tables = estimate_tables(result.summary)
    shown = " | ".join(f"{t.title} | {' | '.join(str(row[0]) for row in t.rows)}" for t in tables)
    for words in ("darkening, R band", "for the V band", "Light curve R", "adius ratio, R"):
        assert words in shown
    assert not re.search(r"\b[rv]\b", shown)
    assert "The theory for 'R' is" in " ".join(result.summary["notes"])
    assert all("rapid rotation" in own["verdict"] for own in result.summary["comparison"].values())
