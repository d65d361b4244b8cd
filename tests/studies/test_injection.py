"""`transitfit3 simulate` with `inject`."""

import json

import numpy as np
import pytest
import yaml
from astropy.table import Table
from fits import HELD, transit

from transitfit3 import Fitter
from transitfit3.cli import main

KEPLER_6 = {"period": 3.234699282, "t0": 2454954.4865708}
NEW = {"period": 1.9, "t0": 2454955.2}


@pytest.fixture
def inject(tmp_path, kepler_file):
    def inject(how):
        settings = {
            "lightcurves": {"path": str(kepler_file), "inject": how},
            "planets": NEW | {"radius_ratio": 0.1, "a_over_rstar": 8, "impact": 0.4},
            "limb_darkening": HELD,
        }
        (tmp_path / "in.yaml").write_text(yaml.safe_dump(settings), encoding="utf-8")
        return main(["simulate", str(tmp_path / "in.yaml"), "--output", str(tmp_path / "made")])

    return inject


def test_the_stars_own_light_is_kept_without_its_planet(inject, tmp_path, read, kepler_file):
    assert inject({"avoid": [KEPLER_6]}) == 0
    real, made = read(kepler_file), Table.read(tmp_path / "made/lightcurve-1.ecsv")
    kept = np.isin(real.time, made["time"])
    expected = real.flux[kept] * transit(real.time[kept], minutes=29.42, **NEW)
    assert np.asarray(made["flux"]) == pytest.approx(expected, abs=2e-6)
    half = KEPLER_6["period"] / 2
    since = np.abs((real.time - KEPLER_6["t0"] + half / 2) % half - half / 2)
    assert not kept[since < 0.15 / 2 + 0.01].any()  # the duration, and an exposure
    assert kept[since > 0.15].all()

    truth = json.loads((tmp_path / "made/truth.json").read_text(encoding="utf-8"))
    assert truth["planets"]["b"]["radius_ratio"] == 0.1
    best = Fitter.from_config(tmp_path / "made/fit.yaml").best_fit
    assert best["b.radius_ratio"] == pytest.approx(0.1, abs=0.002)


def test_a_planet_that_is_not_avoided_is_warned_of(inject, tmp_path, capsys):
    assert inject(True) == 0
    assert "seems to hold transits already" in capsys.readouterr().err
    assert len(Table.read(tmp_path / "made/lightcurve-1.ecsv")) == 469


def test_a_planet_to_avoid_that_cannot_be_seen_needs_its_duration(inject, capsys):
    unseen = {"period": 5.0, "t0": 2454955.9}
    assert inject({"avoid": [KEPLER_6, unseen]}) == 2
    assert "avoid[1] are not plain" in capsys.readouterr().err
    assert inject({"avoid": [KEPLER_6, unseen | {"duration": 0.1}]}) == 0
