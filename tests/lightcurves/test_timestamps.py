"""Time systems, exposures, and light curves that meet in one fit."""

import numpy as np
import pytest
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.table import Table
from astropy.time import Time
from astropy.utils import iers
from numpy.testing import assert_allclose, assert_array_equal

from transitfit3.support.errors import InputError
from transitfit3.support.log import Log

STAR = {"ra": 267.2849, "dec": 29.8790}
TIME = 2458000.1 + np.arange(300) / 720
FLUX = np.random.default_rng(0).normal(1, 1e-3, 300)


def table(time, name="time", flux=FLUX, **meta):
    return Table({name: time, "flux": flux}, meta=meta)


def assert_same_times(ours, truth, seconds=1e-3):
    assert_allclose(ours, truth, rtol=0, atol=seconds / 86400)


@pytest.fixture(scope="module")
def clocks():
    """The same moments, through a year and a leap second, on each clock as astropy has it."""
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        site = EarthLocation.from_geodetic(-70.7, -29.0, 2400)
        utc = Time(np.linspace(2457600, 2457965, 12), format="jd", scale="utc", location=site)
        star = SkyCoord(STAR["ra"], STAR["dec"], unit="deg")
        bary, helio = (
            utc.light_travel_time(star, kind) for kind in ("barycentric", "heliocentric")
        )
        return {
            "BJD_TDB": (utc.tdb + bary).jd,
            "BJD-UTC": (utc + bary).jd,
            "JD_UTC": utc.jd,
            "JD (TT)": utc.tt.jd,
            "J.D.-2400000": utc.jd - 2400000,
            "MJD": utc.mjd,
            "HJD": (utc + helio).jd,
            "HJD_TDB-2450000": (utc.tdb + helio).jd - 2450000,
            "BMJD": (utc.tdb + bary).mjd,
            "BKJD": (utc.tdb + bary).jd - 2454833,
            "Time (BTJD)": (utc.tdb + bary).jd - 2457000,
            "BJD - 2,457,000": (utc.tdb + bary).jd - 2457000,
        }


def test_every_clock_converts_as_astropy_does(read, clocks):
    for name, time in clocks.items():
        curve = read(table(time, name, FLUX[:12]), star=STAR, exposure="60 s")
        assert_same_times(curve.time, clocks["BJD_TDB"], 0.03)
        assert curve.time_label == "BJD_TDB"


def test_a_clock_may_be_named_by_the_config_a_comment_or_a_time_object(read, clocks):
    text = "".join(f"{time} {flux}\n" for time, flux in zip(clocks["MJD"], FLUX, strict=False))
    for source, settings in (
        (text, {"time_system": "mjd"}),
        ("# Time is in modified Julian date\n" + text, {}),
        ((Time(clocks["MJD"], format="mjd").tai, FLUX[:12]), {}),
    ):
        curve = read(source, star=STAR, exposure="60 s", **settings)
        assert_same_times(curve.time, clocks["BJD_TDB"], 0.03)


def test_conversion_agrees_with_astroimagej(read, data):
    path = data / "other" / "WASP-135b_AIJ_Measurements.xls"
    star = {"ra": 17.816526 * 15, "dec": 29.877389}
    for column in ("JD_UTC", "HJD_UTC", "J.D.-2400000"):
        assert_same_times(read(path, columns={"time": column}, star=star).time, read(path).time, 1)


def test_without_a_position_local_times_stay_as_they_are_with_a_warning(read):
    curve = read(table(TIME, "JD_UTC"))
    assert_array_equal(curve.time, TIME)
    assert curve.time_label == "JD_UTC"
    assert "star.ra" in curve.warnings[0]


def test_assumptions_reach_the_log(observe):
    observe((TIME, np.where(TIME[3] == TIME, np.nan, FLUX)), log=(log := Log()))
    for said in ("BJD_TDB is assumed", "120 s, is assumed", "estimated", "1 for no flux"):
        assert said in " ".join(log.notes)


@pytest.mark.parametrize("offset", [2454833, 2457000, 2450000])
def test_t0_and_data_may_each_have_an_offset(observe, offset):
    assert observe(table(TIME, "BJD_TDB")).offset_of(TIME[9] - offset, "t0") == offset
    stated = observe(table(TIME - offset, f"BJD-{offset}"))
    assert (stated.offset_of(TIME[9] - offset, "t0"), stated.offset_of(TIME[9], "t0")) == (
        offset,
        0,
    )
    (unstated,) = observe(table(TIME - offset), t0=TIME[9]).curves
    assert_same_times(unstated.time, TIME)
    assert str(offset) in unstated.warnings[0]


def test_relative_times_are_left_alone(read):
    assert_array_equal(read(table(TIME), t0=TIME[9], time_system="relative").time, TIME)
    hours = read(table(np.arange(300) / 30, "time (hr)"), t0=0.1)
    assert_same_times(hours.time, np.arange(300) / 720)
    assert hours.time_label == "relative"


def test_mjd_and_truncated_jd_are_told_apart(observe):
    one, other = table(TIME - 2400000.5, "BMJD"), table(TIME + 1 - 2400000)
    curves = observe(one, [other, {"time_system": "BJD-2400000"}]).curves
    assert_same_times([curve.time for curve in curves], [TIME, TIME + 1])


LONG = 200 + np.arange(300) * 1765.46 / 86400


@pytest.mark.parametrize(
    ("sources", "t0", "message"),
    [
        ([table(TIME - 2400000)], TIME[9], "half a day apart"),
        ([table(TIME - 2400000), table(TIME - 2400000.5)], 58000.2, "half a day apart"),
        ([table(TIME - 2400000), table(TIME - 2400000.5, "BMJD")], TIME[9], "could disagree"),
        ([table(TIME), table(TIME + 1, "BJD_TDB")], TIME[9], "could disagree"),
        ([table(TIME, "HJD"), table(TIME + 1, "BJD_TDB")], TIME[9], "star.ra"),
        ([table(LONG), table(TIME - 2457000)], TIME[9], "Kepler and TESS"),
        ([table(TIME, "MJD")], None, "do not fit its name"),
        ([table(TIME - 2450000, "MJD")], None, "do not fit its name"),
        ([[table(TIME), {"time_system": "BTJD"}]], None, "cannot be 'BTJD'"),
        ([[table(TIME), {"time_system": "BJD_UCT"}]], None, "cannot be 'BJD_UCT'"),
        ([table(TIME.astype("f4"))], None, "float32"),
    ],
)
def test_doubtful_times_are_asked_about(observe, sources, t0, message):
    with pytest.raises(InputError, match=message):
        observe(*sources, t0=t0)


def test_a_short_t0_beside_full_dates_is_not_guessed_to_half_a_day(observe):
    with pytest.raises(InputError, match="half a day apart"):
        observe(table(TIME)).offset_of(58000.2, "t0")


def test_lost_digits_are_warned_of(read):
    assert "rounded them to 5 s" in read(table((TIME - 2457000).astype("f4"))).warnings[0]
    assert not read(table((TIME - 2458000).astype("f4"))).warnings
    assert "all their digits" in read(table(TIME.round(2))).warnings[0]


def test_exposure_comes_from_the_config_a_column_the_header_or_the_cadence(read):
    def seconds(*source, **settings):
        return read(*source, **settings).exposure * 86400

    data = table(TIME, TIMEDEL=100 / 86400, EXPOSURE=25.0)
    assert_allclose(seconds(table(TIME)), 120, rtol=1e-6)
    assert_allclose(seconds(data), 100)
    assert_allclose(seconds(data, exposure="0.5 min"), 30)
    for name, value, truth in (("exptime", 40, 40), ("texp (ms)", 4e4, 40), ("texp (d)", 40, 100)):
        assert_allclose(seconds(Table(dict(data) | {name: [value] * 300}, meta=data.meta)), truth)
    assert "120 s apart" in read(data, exposure="30 min").warnings[0]


def test_cadences_joined_in_one_table_keep_their_own_exposures(read):
    time = np.append(LONG[:100], 210 + np.arange(200) * 58.85 / 86400)
    curve = read(table(np.delete(time, [3, 150]), flux=FLUX[2:], MISSION="Kepler", TIMEDEL=0.0204))
    assert_allclose(curve.exposure * 86400, [1765.46] * 99 + [58.85] * 199, rtol=1e-5)


def test_a_file_given_twice_counts_once(observe, kepler_file):
    data = observe(kepler_file, kepler_file)
    assert len(data.datasets) == 1
    assert data.curves[1].dropped["being given twice"] == data.curves[0].time.size


def test_short_cadence_displaces_only_the_long_cadences_that_hold_it(observe):
    short = LONG[100] + (np.arange(300) - 14.5) * 1765.46 / 30 / 86400
    curves = observe(*(table(time, MISSION="Kepler") for time in (LONG, short))).curves
    assert_same_times(curves[0].time - 2454833, np.delete(LONG, range(100, 110)))
    assert curves[1].time.size == 300
    assert_allclose([c.exposure[0] * 86400 for c in curves], [1765.46, 58.849], rtol=1e-4)


def test_two_telescopes_may_watch_at_once(observe):
    data = observe(table(TIME), table(TIME, flux=FLUX[::-1]), table(TIME, flux=FLUX * 9))
    assert [curve.time.size for curve in data.curves] == [300, 300, 0]
    assert len({dataset.name for dataset in data.datasets}) == 2


def test_masks_take_the_datas_offset(read):
    curve = read(table(TIME - 2457000, "BTJD"), mask=[(1000.0, 1000.2001)])
    assert_same_times(curve.time, TIME[73:])
    assert curve.dropped == {"masks": 73}
    with pytest.raises(InputError, match="leave no data"):
        read(table(TIME), mask=[(2458000, 2458001)])
