"""HST and CHEOPS are recognised, nothing else is, and their systematics are fitted."""

from types import SimpleNamespace

import numpy as np
import pytest
from fits import HELD, PLANET, transit

from transitfit3 import Fitter, SpectrumFitter
from transitfit3.fitting import fingerprint, output
from transitfit3.instruments.scans import find_directions
from transitfit3.lightcurves.ephemeris import Ephemeris
from transitfit3.lightcurves.windows import cut

MINUTE = 1 / 1440
T0, NOISE = PLANET["t0"], 1e-4


def in_orbits(period=95.4, view=46, orbits=range(-3, 2), cadence=2.0):
    """Times that the Earth interrupts, with the minutes since each orbit began, and its number."""
    orbit, since = np.meshgrid(orbits, np.arange(0, view, cadence), indexing="ij")
    return T0 + (orbit * period + since - 30).ravel() * MINUTE, since.ravel(), orbit.ravel()


def noisy(time, flux=1.0, **columns):
    flux = flux + np.random.default_rng(1).normal(0, NOISE, time.size)
    return {"time": time, "flux": flux, "error": np.full(time.size, NOISE)} | columns


def wfc3(k=0.1):
    """A visit with a ramp of 6 min, a bad first orbit, low first exposures and two directions."""
    time, since, orbit = in_orbits()
    ramp = np.select([orbit == -3, orbit == -2], [9e-3, 3e-3], 2e-3) * np.exp(-since / 6)
    level = 1 - ramp - 1e-3 * (orbit == -3) - 2e-3 * (since == 0) - 2e-3 * (time - T0)
    return noisy(time, level * (1 + 8e-3 * (since % 4 == 0)) * transit(time, k, a=10))


def cheops():
    time, since, _ = in_orbits(98.77, 60, range(-4, 4), 1.0)
    turn = 2 * np.pi * since / 98.77
    roll = (200 - np.degrees(turn + 0.4 * np.sin(2 * turn))) % 360
    background = np.random.default_rng(2).lognormal(0, 0.5, time.size)
    level = 1 + 6e-4 * np.sin(np.radians(2 * roll)) + 5e-4 * background
    return noisy(time, level * transit(time, 0.05, a=10), roll_angle=roll, bg=background)


@pytest.mark.parametrize(
    ("time", "instrument"),
    [
        (in_orbits()[0], "hst"),
        (in_orbits(96.6, 52, range(3), 0.7)[0], "hst"),
        (in_orbits(94.3, 44, [0, 1, 2, 5, 6], 5.5)[0], "hst"),
        (np.concatenate([in_orbits()[0], in_orbits()[0] + 30.01]), "hst"),
        (in_orbits(98.77, 58)[0], "cheops"),
        (in_orbits(101.4, 50)[0], "none"),  # MOST
        (in_orbits(90, 45)[0], "none"),  # a telescope that shares its night between two stars
        (in_orbits(1440, 300, range(4))[0], "none"),
        (T0 + np.arange(300) * MINUTE, "none"),
        (T0 + np.arange(300) * 95.4 * MINUTE, "none"),
        (T0 + np.r_[0:50, 80:120, 205:260, 290:330] * MINUTE, "none"),  # clouds
    ],
)
def test_an_instrument_is_recognised_by_its_gaps(observe, time, instrument):
    data = observe(noisy(time), exposure="30 s")
    assert data.entries[0].systematics == instrument
    if instrument == "none":
        assert data.curves[0].time.size == time.size
        assert (data.datasets[0].window, data.datasets[0].baseline_degree) == (1.5, 2)


def test_what_the_user_states_is_obeyed(observe):
    assert observe(wfc3(), systematics="none").curves[0].time.size == wfc3()["time"].size
    (dataset,) = observe(wfc3(), baseline_degree=2).datasets
    assert (dataset.baseline_degree, dataset.window) == (2, 5)
    (unbroken,) = observe(noisy(T0 + np.arange(300) * MINUTE), systematics="hst").curves
    assert "no ramp is fitted" in unbroken.warnings[0]


def test_scan_directions_survive_lost_exposures_and_pauses():
    time, since, orbit = in_orbits()
    is_forward = (since % 4 == 0) == (orbit % 2 == 0)
    time = time + 6.9 * MINUTE * (since > 20)
    flux = noisy(time, transit(time) * (1 + 6e-4 * is_forward))["flux"]
    kept = np.random.default_rng(3).random(time.size) > 0.06
    assert np.array_equal(find_directions(time[kept], flux[kept]), is_forward[kept])
    assert find_directions(time, noisy(time, transit(time))["flux"]) is None


def test_a_column_may_name_the_directions_in_words(read):
    time, since, _ = in_orbits()
    curve = read(noisy(time, scan_direction=np.where(since % 4, "forward", "reverse")))
    assert np.array_equal(curve.housekeeping["scan"], since[since > 0] % 4 == 0)


def test_a_channel_without_a_zigzag_does_not_take_over_the_white_light(read):
    time, since, _ = in_orbits()
    offsets = np.linspace(-4e-3, 4e-3, 9)[:, None] * (since % 4 == 0)
    flux = np.random.default_rng(4).normal(1 + offsets, NOISE)
    curve = read({"time": time, "wavelength": np.linspace(1.1, 1.7, 9), "flux": flux})
    assert np.std(curve.flux) == pytest.approx(NOISE / 3, rel=0.25)


@pytest.mark.parametrize(("first", "kept"), [(-3, -2), (-2, -2)])
def test_the_first_orbit_goes_unless_it_is_the_only_one_before_the_transit(observe, first, kept):
    time, _, orbit = in_orbits(orbits=range(first, 3))
    windows = cut(observe(noisy(time)).datasets, [Ephemeris("b", T0, 3.0, 0.165)])
    assert windows.time[0] == time[orbit == kept][1]
    assert ("Left out 22 points in the first orbit" in str(windows.notes)) == (first != kept)


@pytest.mark.parametrize(
    ("data", "k", "said"),
    [(wfc3(), 0.1, "taken as HST"), (wfc3(0.03), 0.03, "two scan"), (cheops(), 0.05, "background")],
    ids=["WFC3", "WFC3, shallower than its ramp", "CHEOPS"],
)
def test_the_radius_is_recovered_and_the_noise_left_is_the_photons(data, k, said):
    curve = {"data": data, "name": "it", "exposure": "1 s"}
    planet = PLANET | {"impact": {"fixed": 0.4}}
    fitter = Fitter([curve], [planet], limb_darkening=HELD, sampler={"threads": 1})
    assert fitter.best_fit["b.radius_ratio"] ** 2 == pytest.approx(k**2, abs=7e-5)
    assert fitter.best_fit["it.error_scale"] < 1.15
    assert said in " ".join(fitter._job.log.notes)


def test_the_resolved_settings_read_the_data_in_the_same_way(observe):
    config, data = Fitter([{"data": wfc3()}], [PLANET])._job.resolved
    stated = config.lightcurves[0].model_dump(include={"systematics", "window", "baseline_degree"})
    assert stated == {"systematics": "hst", "window": 5, "baseline_degree": 1}
    assert np.array_equal(observe(wfc3(), **stated).curves[0].flux, data.curves[0].flux)


def test_a_fit_begun_before_instruments_were_known_resumes_without_them(monkeypatch, tmp_path):
    earlier = Fitter([{"data": wfc3(), "systematics": "none"}], [PLANET])._job.resolved
    stored = fingerprint.of_fit(*earlier)
    monkeypatch.setattr(output, "checkpoint", SimpleNamespace(read=lambda folder: (None, stored)))
    job = Fitter([{"data": wfc3()}], [PLANET])._job
    assert fingerprint.of_fit(*job.resolved) != stored
    assert job.output_in(tmp_path, resume=True).fingerprint == stored
    assert "taken as HST" not in " ".join(job.log.notes)


def test_real_files_are_recognised(data, observe):
    expected = {"wasp-107b_wfc3.csv": "hst", "hd-209458b-stis/*5.tbl.txt": "hst"}
    expected |= {"CH_PR*": "cheops", "kelt-20b_cheops_2.dat": "cheops"}
    expected |= {"hd189733b_sst.txt": "none", "wasp-43b_miri_white.csv": "none"}
    for pattern, instrument in expected.items():
        (path,) = (data / "instruments").glob(pattern)
        assert observe(path).entries[0].systematics == instrument


@pytest.mark.slow
def test_wasp_107s_spectrum_is_the_published_one(data):
    published = np.loadtxt(data / "instruments/wasp-107b_wfc3_published.txt")
    planet = {"period": 5.72148891, "t0": 2457584.32993}
    fitter = SpectrumFitter(
        [{"path": str(data / "instruments/wasp-107b_wfc3.csv")}],
        [planet],
        sampler={"threads": 1},
    )
    table = fitter.run(progress=False).table[: len(published)]
    assert np.median(table["depth_error_own"] / published[:, 2]) < 1.7
    assert np.std((table["depth"] - published[:, 1]) / published[:, 2]) < 1.5


@pytest.mark.slow
def test_kelt_20s_occultation_is_measured_through_cheopss_roll(data):
    planet = {"period": 3.4740999, "t0": 2459441.66818, "occultation": True}
    planet |= {"radius_ratio": 0.1155, "impact": 0.512, "a_over_rstar": 7.464}
    visits = str(data / "instruments/kelt-20b_cheops_*.dat")
    result = Fitter(visits, planet, sampler={"threads": 1}).run(progress=False)
    depth = result.summary["planets"]["b"]["occultation_depth"]
    assert result.converged and depth["sd"] < 12e-6
    # Linear least squares, with three harmonics of the roll angle, gives 86 ± 8 ppm.
    assert depth["median"] == pytest.approx(86e-6, abs=16e-6)
