"""Files and nights whose noise differs, and files that continue one another."""

import re

import numpy as np
import pytest
from fits import HELD, PLANET, fit, observed, red_noise
from pitfalls import files, planet

from transitfit3 import Fitter
from transitfit3.lightcurves.ephemeris import Ephemeris
from transitfit3.lightcurves.uneven_noise import split_by_red_noise, with_error_scales
from transitfit3.support.log import Log

BRIEF = {"max_steps": 60, "threads": 1}
EPHEMERIDES = [Ephemeris("b", PLANET["t0"], PLANET["period"], 0.115)]


def dataset_of(entry):
    return Fitter(entry, PLANET)._job.resolved.data.datasets[0]


def errors_of(dataset):
    return [np.median(curve.error) for curve in dataset.curves]


@pytest.mark.parametrize("seed", range(4))
def test_each_file_gets_the_errors_that_its_scatter_has(seed):
    scatters = np.array([5e-4, 5e-4, 9e-4, 5e-4, 2e-4])
    tables, _ = files.sectors(seed, scatters, [1e-3, 5e-4, 5e-4, 5e-4, 5e-4])
    evened = with_error_scales(dataset_of(files.as_files(tables)), EPHEMERIDES, log := Log())
    assert errors_of(evened) / scatters == pytest.approx(np.mean(errors_of(evened) / scatters), 0.2)
    assert "The noise of 'kepler' is uneven" in log.notes[0]


def test_even_noise_is_left_alone_though_it_is_correlated_and_has_outliers():
    time = PLANET["t0"] + (np.arange(0, 2.5, 5 / 1440) + 3 * np.arange(6)[:, None] - 1).ravel()
    given, log = dataset_of(observed(time, planet(time)[0])), Log(quiet=True)
    red = red_noise(time[:720], 3e-4, 0.03)
    for seed in range(60):
        random = np.random.default_rng(seed)
        noise = random.normal(0, 2e-4, time.size) * np.where(
            random.random(time.size) < 0.003, 30, 1
        )
        shifted = np.concatenate([np.roll(red, random.integers(720)) for _ in range(6)])
        given.curves[0].flux = 1 + noise + shifted
        assert with_error_scales(given, EPHEMERIDES, log) is given
        assert len(split_by_red_noise(given, EPHEMERIDES, log)) == 1


@pytest.mark.slow
def test_a_stated_error_scale_keeps_its_meaning_and_the_config_repeats_the_fit(tmp_path):
    entry = files.errors_misstated_in_one_file(0).settings["lightcurves"]
    settings = {"limb_darkening": HELD, "sampler": BRIEF}
    stated = fit(entry | {"error_scale": {"fixed": 1}}, **settings)
    assert np.unique(stated.lightcurve["error"].round(5)).tolist() == [5e-4, 1e-3]
    result = Fitter(entry, PLANET, **settings).run(tmp_path, report=False, progress=False)
    assert np.array(result.lightcurve["error"]) == pytest.approx(5e-4, rel=0.15)
    again = Fitter.from_config(tmp_path / "config.resolved.yaml").run(progress=False)
    assert again.summary["planets"] == result.summary["planets"]


@pytest.mark.slow
@pytest.mark.parametrize("make", list(files.KINDS.values())[:4])
def test_uneven_files_give_the_truth_and_no_warning(make):
    case = make(1)
    result = case.fitter(1).run(progress=False)
    assert (result.converged, result.warnings) == (True, [])
    assert case.miss(result) < 3.5
    noise = [entry["noise"] for entry in result.summary["model"]["lightcurves"].values()]
    assert noise == (["white", "matern32"] if make is files.red_noise_in_one_quarter else ["white"])


@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_a_visit_in_several_files_is_the_visit_in_one(count):
    whole, _ = files.visit(count)
    (one,) = dataset_of(files.as_files([whole])).curves
    several = dataset_of(files.as_files(np.array_split(whole, count, axis=1)[::-1]))
    assert (len(several.curves), several.steps) == (1, ())
    assert several.curves[0].flux == pytest.approx(one.flux, rel=1e-12)
    assert several.curves[0].error == pytest.approx(one.error, rel=1e-12)


def test_files_on_other_scales_are_joined_by_a_step_and_those_apart_are_not():
    first, second, _, last = np.array_split(files.visit(0)[0], 4, axis=1)
    dataset = dataset_of(files.as_files([first, second * [[1], [1.02], [1.02]], last]))
    assert [curve.time.size for curve in dataset.curves] == [216, 108]
    assert dataset.steps == pytest.approx([(first[0, -1] + second[0, 0]) / 2], abs=1e-6)


def test_a_run_of_very_many_points_is_not_copied_to_be_joined(monkeypatch):
    monkeypatch.setattr("transitfit3.lightcurves.joining._MOST_POINTS", 300)
    dataset = dataset_of(files.as_files(np.array_split(files.visit(0)[0], 2, axis=1)))
    assert [curve.time.size for curve in dataset.curves] == [216, 216]
    assert dataset.steps == ()


@pytest.mark.slow
@pytest.mark.parametrize("odd", range(3))
def test_every_clock_that_could_be_at_fault_is_named(odd):
    result = fit(files.years(0, odd)[0], limb_darkening=HELD, sampler=BRIEF)
    (warning,) = [warning for warning in result.warnings if "against the other" in warning]
    assert all(f"'{name}'" in warning for name in ("first", "second", "third"))
    assert "69 s is TDB − UTC" in warning
    name = ("first", "second", "third")[odd]
    assert abs(int(re.search(rf"'{name}' (?:come |\()(\d+) s early", warning)[1]) - 69) < 25


def test_one_odd_night_suggests_its_clock_first():
    time = files.cadences(2, range(6), 0.18)
    late = np.where(np.abs(time - PLANET["t0"] - 6) < 1, 4 / 1440, 0)
    result = fit(observed(time + late, planet(time)[0], 5e-4), limb_darkening=HELD, sampler=BRIEF)
    (warning,) = [warning for warning in result.warnings if "periodic" in warning]
    assert re.search("Transit 2 alone could be at fault.* clock.* transit_times", warning)


@pytest.mark.slow
def test_wasp_12s_first_sector_has_errors_twice_too_large(data):
    result = fit(str(data / "stars/WASP-12/*.fits"), {"period": 1.0914189, "t0": 2457607.5193})
    assert (result.warnings, result.summary["model"]["lightcurves"]["tess"]["noise"]) == (
        [],
        "white",
    )
    assert any(
        "multiplied by 0.50 in tess2019357164649" in note for note in result.summary["notes"]
    )
    transits = result.transits[result.transits["measured"]]
    sector = np.digitize(np.array(transits["time"]), [2459000, 2459510])
    seconds = [86400 * np.median(np.array(transits["time_error"])[sector == n]) for n in range(3)]
    assert seconds == pytest.approx([44, 42, 41], abs=2)
