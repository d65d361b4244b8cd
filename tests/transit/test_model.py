"""TransitModel against a textbook orbit and brute-force exposures."""

from dataclasses import replace
from itertools import product

import astropy.units as u
import numpy as np
import pytest
import twins
from astropy.table import Column, MaskedColumn
from astropy.time import Time, TimeDelta
from hypothesis import assume, given
from hypothesis import strategies as st

from transitfit3 import InputError, LimbDarkening, Planet, TransitModel, occulted_flux
from transitfit3.limb_darkening.laws import LAWS
from transitfit3.signals.transit import GEOMETRY
from transitfit3.transit.evaluate import SHORTEST_EXPOSURE, folded_flux_deficit
from transitfit3.transit.integral import nodes_for
from transitfit3.transit.shape import TOLERANCE

LD = LimbDarkening(1.40, -1.01, 0.29)
PLANET = Planet(period=3.0, t0=0.0, radius_ratio=0.1, a_over_rstar=8.0, impact=0.4)
TIME = np.linspace(-0.1, 0.1, 201)


def slow_flux(time, planet, ld=LD):
    return occulted_flux(twins.sky_separation(time, planet), planet.radius_ratio, ld)


def agrees(time, planet, ld=LD):
    flux = TransitModel(time).flux(planet, ld)
    np.testing.assert_allclose(flux, slow_flux(time, planet, ld), rtol=0, atol=1e-9)
    return flux


@pytest.mark.parametrize("k", [0.001, 0.0055, 0.1, 0.5, 1.0, 1.5, 10.0])
@pytest.mark.parametrize("eccentricity", [0, 0.4])
def test_flux_for_central_tangent_and_grazing_transits(k, eccentricity):
    extreme = LimbDarkening(8.742, -16.484, 8.742)
    for impact in (0, k, abs(0.999 - k), abs(1 - k), abs(1.001 - k), 1, 1 + 0.9 * k):
        planet = replace(
            PLANET,
            radius_ratio=k,
            a_over_rstar=30,
            impact=impact,
            eccentricity=eccentricity,
            omega=20,
        )
        time = np.linspace(-0.7, 0.7, 141 if eccentricity else 1401) * planet.duration
        assert agrees(time, planet, extreme).min() < 1


@pytest.mark.parametrize("law", LAWS)
def test_flux_against_mpmath_for_every_law(law):
    ld, time = LimbDarkening(*LAWS[law].sunlike, law=law), np.array([-0.058, 0.01, 3.05])
    expected = [twins.ring_flux(z, 0.1, ld) for z in twins.sky_separation(time, PLANET)]
    np.testing.assert_allclose(TransitModel(time).flux(PLANET, ld), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    "ld",
    [
        LimbDarkening(8.742, -16.484, 8.742),
        LimbDarkening(6.0, -15.0, 16.0, -6.0, law="four-parameter"),
        LimbDarkening(1.0, 0.05, law="power-2"),
        LimbDarkening(1.0, 0.6, law="power-2"),
    ],
)
def test_the_largest_planet_that_each_coarser_rule_serves(ld):
    """`occulted_flux` always takes the finest rule, and is itself tested against mpmath."""
    radii = np.arange(1, 1000) / 1000
    coarser = np.diff([nodes_for(k, TOLERANCE) for k in radii]) > 0
    assert coarser.any()
    for k in radii[:-1][coarser]:
        for impact in (0.4, 1 - k):
            planet = replace(PLANET, radius_ratio=k, impact=impact)
            time = np.linspace(-0.5, 0.5, 2001) * planet.duration
            flux = TransitModel(time).flux(planet, ld)
            np.testing.assert_allclose(flux, slow_flux(time, planet, ld), rtol=0, atol=3e-10)


@pytest.mark.parametrize("ld", [LD, LimbDarkening(8.742, -16.484, 8.742)])
@pytest.mark.parametrize("tolerance", [1e-8, 2e-7])
def test_a_looser_tolerance_is_still_met_by_its_rough_rules(ld, tolerance):
    radii = np.arange(1, 1000) / 1000
    last_of_rule = radii[:-1][np.diff([nodes_for(k, tolerance) for k in radii]) > 0]
    assert [nodes_for(k, tolerance) for k in last_of_rule[:2]] == [7, 8]
    for k, impact in product(last_of_rule[:2], (0.4, 0.95)):
        planet = replace(PLANET, radius_ratio=k, impact=impact)
        time = np.linspace(-0.5, 0.5, 2001) * planet.duration
        row = [*(getattr(planet, name) for name in GEOMETRY), *ld._expansion]
        blocked = folded_flux_deficit(
            np.array([time, 0 * time]), np.zeros((1, time.size)), np.array([row], float), tolerance
        )
        expected = slow_flux(time, planet, ld)
        np.testing.assert_allclose(1 - blocked[0], expected, rtol=0, atol=tolerance)


def test_no_planet_and_a_miss_leave_the_flux_at_one():
    for planet in (replace(PLANET, radius_ratio=0), replace(PLANET, impact=1.1001)):
        assert np.all(TransitModel(TIME, 0.02).flux(planet, LD) == 1)


def test_a_grazing_transit():
    flux = agrees(TIME, replace(PLANET, impact=1.05))
    assert flux[100] == pytest.approx(twins.ring_flux(1.05, 0.1, LD), abs=1e-9)


def test_no_second_transit_behind_the_star():
    impact = 15 * np.cos(np.radians(87)) * (1 - 0.5**2) / (1 + 0.5 * np.sin(np.radians(47)))
    planet = replace(PLANET, period=1, a_over_rstar=15, impact=impact, eccentricity=0.5, omega=47)
    time = np.linspace(-0.5, 0.5, 2001)
    assert planet.inclination == pytest.approx(87)
    for seen in (planet, replace(planet, impact=0)):
        assert 0 < np.abs(time[agrees(time, seen) < 1]).max() < 0.01


def test_the_whole_egress_of_a_slow_transit_at_apastron():
    planet = replace(PLANET, period=100, a_over_rstar=90, eccentricity=0.9, omega=270)
    time = np.linspace(-1.5, 1.5, 1501)
    assert np.ptp(time[agrees(time, planet) < 1]) == pytest.approx(planet.duration, abs=0.004)
    assert planet.duration > 1.5


@pytest.mark.parametrize("omega", [-90, 0, 47, 90, 180, 270, 333, 720])
def test_mid_transit_stays_at_t0(omega):
    planet = replace(PLANET, t0=5.0, impact=0, eccentricity=0.3, omega=omega)
    assert agrees(5 + TIME, planet).argmin() == 100


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"impact": 1.05},
        {"radius_ratio": 1.5},
        {"period": 0.2},
        {"eccentricity": 0.5, "omega": 9},
    ],
)
def test_each_exposure_is_averaged_over_its_own_length(changes):
    planet = replace(PLANET, **changes)
    time = np.linspace(-0.8, 0.8, 25) * planet.duration
    exposure = np.resize([0, 0.01, 60, 1765, 30_000, 1765], 25) / 86400
    steps = (np.arange(20_000) + 0.5) / 20_000 - 0.5
    instants = TransitModel(time[:, None] + exposure[:, None] * steps).flux(planet, LD)
    flux = TransitModel(time, exposure).flux(planet, LD)
    np.testing.assert_allclose(flux, instants.mean(axis=1), rtol=0, atol=1e-7)


def test_full_julian_dates_many_epochs_away():
    planet = replace(PLANET, t0=2454954.25)
    time = planet.t0 + np.add.outer([-3000, 0, 3, 6000], TIME).ravel()
    flux = agrees(time, planet)
    np.testing.assert_allclose(flux.reshape(4, -1).min(axis=1), flux.min())


def test_order_repeats_shape_and_byte_order_do_not_matter():
    exposure = np.linspace(0, 0.02, TIME.size)
    flux = TransitModel(TIME, exposure).flux(PLANET, LD)
    pick = np.random.default_rng(1).integers(TIME.size, size=(30, 50))
    shuffled = TransitModel(TIME[pick].astype(">f8"), exposure[pick]).flux(PLANET, LD)
    np.testing.assert_allclose(shuffled, flux[pick], rtol=0, atol=1e-11)
    assert TransitModel([]).flux(PLANET, LD).shape == (0,)
    assert TransitModel(0.0).flux(PLANET, LD) == pytest.approx(flux.min(), abs=1e-4)


@pytest.mark.parametrize(
    ("time", "exposure"),
    [
        (TIME * 24 * u.hour, 30 * u.min),
        (TimeDelta(TIME * u.day), TimeDelta(1800 * u.s)),
        (Column(TIME * 24, unit="h"), Column(np.full(TIME.size, 1800), unit="s")),
        (Column(TIME, unit="BJD - 2454833"), np.timedelta64(30, "m")),
    ],
)
def test_units_are_converted(time, exposure):
    expected = TransitModel(TIME, 1 / 48).flux(PLANET, LD)
    np.testing.assert_allclose(TransitModel(time, exposure).flux(PLANET, LD), expected, atol=1e-12)


def test_a_time_is_read_in_tdb():
    time = Time(2457000.0, TIME, format="jd", scale="tdb").tai  # 32 s behind
    flux = TransitModel(time).flux(replace(PLANET, t0=2457000.0), LD)
    np.testing.assert_allclose(flux, slow_flux(TIME, PLANET), rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("time", "exposure", "message"),
    [
        ([0, np.nan], 0, "time has masked, NaN"),
        (np.ma.array([0, 1], mask=[0, 1]), 0, "time has masked"),
        (MaskedColumn([0, 1], mask=[0, 1], unit="d"), 0, "time has masked"),
        (np.array(["2020-01-01"], "M8[s]"), 0, "no time scale"),
        (["noon"], 0, "time cannot be read as days"),
        ([0, 1], 1 * u.m, "exposure cannot be read as days"),
        ([0, 1], -0.01, "exposure is negative"),
        ([0, 1], [0.1, 0.1, 0.1], "one value, or one a time"),
    ],
)
def test_bad_times_are_named(time, exposure, message):
    with pytest.raises(InputError, match=message):
        TransitModel(time, exposure)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("radius_ratio", -0.1),
        ("period", 0),
        ("t0", np.nan),
        ("a_over_rstar", 0.05),
        ("impact", 9),
        ("eccentricity", 1),
    ],
)
def test_impossible_planets_are_refused(name, value):
    with pytest.raises(InputError, match=name):
        replace(PLANET, **{name: value})


def test_a_duration_in_hours_is_refused():
    with pytest.raises(InputError, match="Give the duration in days"):
        Planet.from_duration(period=3, t0=0, radius_ratio=0.1, duration=2.5)


@st.composite
def planets(draw):
    k, e = 10 ** draw(st.floats(-3, 0.5)), draw(st.just(0) | st.floats(0, 0.95))
    return Planet(
        period=10 ** draw(st.floats(-1, 3)),
        t0=draw(st.floats(-10, 10)),
        radius_ratio=k,
        a_over_rstar=(1 + k) / (1 - e) * draw(st.floats(1.5, 100)),
        impact=(1 + k) * draw(st.floats(0, 0.99)),
        eccentricity=e,
        omega=draw(st.floats(-360, 360)),
    )


profiles = st.integers(0, 999).map(lambda n: LimbDarkening.sample(1, prior="physical", seed=n)[0])


@given(planets(), profiles)
def test_any_transit_matches_the_twin_and_repeats(planet, ld):
    time = planet.t0 + np.linspace(-1, 1, 41) * planet.duration
    flux = agrees(time, planet, ld)
    assert -1e-9 < flux.min() < flux.max() < 1 + 1e-9
    later = TransitModel(time + 7 * planet.period).flux(planet, ld)
    np.testing.assert_allclose(later, flux, rtol=0, atol=1e-8)


@given(planets(), profiles, st.integers(2, 50))
def test_abutting_exposures_lose_no_light(planet, ld, count):
    assume(planet.duration / count > SHORTEST_EXPOSURE)
    short = planet.t0 + ((np.arange(count) + 0.5) / count - 0.3) * planet.duration
    parts = TransitModel(short, planet.duration / count).flux(planet, ld)
    whole = TransitModel(short.mean(), planet.duration).flux(planet, ld)
    assert parts.mean() == pytest.approx(whole, abs=1e-9)


@given(planets())
def test_the_duration_gives_back_the_orbit(planet):
    names = "period", "t0", "radius_ratio", "duration", "impact", "eccentricity", "omega"
    again = Planet.from_duration(**{name: getattr(planet, name) for name in names})
    assert again.a_over_rstar == pytest.approx(planet.a_over_rstar, rel=1e-7)


@pytest.mark.parametrize("impact", [1e-8, 2.4e-7, 1e-5])
def test_a_star_all_but_eclipsed(impact):
    planet = Planet(period=1.0, t0=0.0, radius_ratio=1.0, a_over_rstar=4.0, impact=impact)
    agrees(np.array([-1e-8, 0, 1e-9, 1e-6, 1e-3]), planet, LimbDarkening(1.93, -3.77, 2.7))
