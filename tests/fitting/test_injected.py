"""Truth injected with batman is recovered."""

import numpy as np
import pytest
from fits import HELD, PLANET, SUNLIKE, cadences, fit, observed, red_noise, sigmas, transit, warned

from transitfit3 import Fitter, LimbDarkening, Planet

TIME = cadences(4)
SUN = {"teff": {"normal": [5750, 20]}, "logg": {"fixed": 4.5}, "feh": {"fixed": 0.0}}


def recovered(result, name="b", **truth):
    assert result.converged
    found = result.summary["planets"][name]
    assert {key: found[key] for key, value in truth.items() if sigmas(found[key], value) > 3} == {}
    return found


def test_derived_values_and_clipping():
    flux = transit(TIME, minutes=4) * (1 + 0.02 * np.sin(TIME))
    flux[[30, 90, 270]] += 0.003, -0.002, 0.3
    star = {"radius": {"normal": [1.2, 0.012]}, "teff": {"normal": [6000, 60]}}
    result = fit(observed(TIME, flux, 1e-4), star=star)
    ingress = (
        3
        / (2 * np.pi)
        * np.subtract(*np.arcsin(np.sqrt((np.array([1.1, 0.9]) ** 2 - 0.16) / 63.84)))
    )
    found = recovered(
        result,
        **PLANET,
        radius_ratio=0.1,
        impact=0.4,
        a_over_rstar=8,
        inclination=87.134,
        stellar_density=1.41 * (8 / 215.03) ** 3 / (3 / 365.25) ** 2,
        depth=1 - transit(np.array([PLANET["t0"]]))[0],
        ingress=ingress,
        radius=0.12 * 109.08,
        radius_jupiter=0.12 * 695_700 / 71_492,
        semi_major_axis=9.6 / 215.03,
        equilibrium_temperature=1500,
    )
    assert 0.01 < found["radius"]["sd"] / found["radius"]["median"] < 0.02
    clipped = result.lightcurve["time"][~np.asarray(result.lightcurve["used"])]
    assert list(clipped) == list(TIME[[30, 90, 270]])  # and no point of a 100σ transit
    assert result.warnings == []


@pytest.mark.slow
def test_walking_in_alpha_gives_the_same_posterior(kepler_6):
    result = fit(**kepler_6.config | {"sampler": {"coordinates": "alpha", "threads": 1}})
    assert "kepler.alpha_r" in result.summary["model"]["free"]
    assert result.converged
    for name in (
        "b.radius_ratio",
        "b.impact",
        "kepler.c2",
        "kepler.c3",
        "kepler.h1_prime",
        "kepler.alpha_h",
    ):
        ours, theirs = (np.percentile(r.posterior[name], (16, 50, 84)) for r in (result, kepler_6))
        assert ours == pytest.approx(theirs, abs=0.15 * np.std(result.posterior[name]))


@pytest.mark.slow
def test_two_bands_two_exposures_and_dilution():
    slow, blue = cadences(29.4, range(4, 16)), (1.9, -1.5, 0.45)
    curves = [
        observed(TIME, transit(TIME, minutes=4), 1e-4),
        observed(
            slow, 1 - 0.8 * (1 - transit(slow, k=0.11, c=blue, minutes=29.4)), 5e-5, 1, band="g"
        )
        | {"dilution": {"normal": [0.2, 0.005]}},
    ]
    result = fit(curves, PLANET | {"radius_ratio_per_band": True})
    found = recovered(result, radius_ratio_kepler=0.1, radius_ratio_g=0.11, impact=0.4)
    assert found["radius_ratio_g"]["sd"] < 0.002
    for band, c in (("kepler", SUNLIKE), ("g", blue)):
        assert (
            sigmas(result.summary["limb_darkening"][band]["h1_prime"], LimbDarkening(*c).h1_prime)
            < 3
        )
    curves = [
        axes.lines[-1].get_xydata() for axes in result.plot("folded").axes if axes.get_title()
    ]
    durations = [np.ptp(hours[flux < 1 - 1e-7]) for hours, flux in map(np.transpose, curves)]
    assert durations[1] - durations[0] == pytest.approx(25.4 / 60, abs=0.08)  # by their exposures


@pytest.mark.slow
def test_two_overlapping_planets_share_a_density():
    outer = {"period": 6.01, "t0": PLANET["t0"] + 0.06}
    flux = (
        transit(TIME, minutes=4)
        + transit(TIME, 0.06, 8 * (6.01 / 3) ** (2 / 3), 0.6, minutes=4, **outer)
        - 1
    )
    result = fit(
        observed(TIME, flux, 1e-4), [PLANET, outer], star={"density": 1.0}, limb_darkening=HELD
    )
    recovered(result, radius_ratio=0.1, a_over_rstar=8)
    recovered(result, "c", radius_ratio=0.06, impact=0.6, **outer)
    assert result.summary["model"]["windows"] == 3


@pytest.mark.slow
def test_an_eccentric_orbit_under_a_density_prior():
    flux, star = transit(TIME, e=0.4, w=70, minutes=4), {"density": {"normal": [1.076, 0.03]}}
    result = fit(
        observed(TIME, flux, 1e-4), PLANET | {"eccentricity": 0.1}, star=star, limb_darkening=HELD
    )
    found = recovered(result, radius_ratio=0.1, eccentricity=0.4, omega=70, t0=PLANET["t0"])
    assert found["eccentricity"]["lower"] > 0.3


def test_a_grazing_transit():
    flux = transit(TIME, b=1.05, minutes=4)
    result = fit(
        observed(TIME, flux, 5e-5),
        PLANET | {"radius_ratio": {"normal": [0.1, 0.01]}},
        limb_darkening=HELD,
    )
    assert recovered(result, impact=1.05)["impact"]["lower"] > 1
    assert warned(result, "grazes the star")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("k", "a", "b", "c"),
    [(0.104, 8.1, 0.34, (0.525, -2.11, 2.4)), (0.17, 5.2, 0.9, (2.17, -4.55, 2.69))],
)
def test_a_dark_star_and_a_grazing_transit_are_told_apart(k, a, b, c, seed):
    time = cadences(1, reach=0.22)
    curve = observed(time, transit(time, k, a, b, c=c, minutes=1), 2e-4)
    assert Fitter(curve, PLANET, sampler={"seed": seed}).best_fit["b.impact"] == pytest.approx(
        b, abs=0.2
    )


def test_a_dense_m_dwarf_is_inside_the_default_priors():
    time, a = cadences(0.5, reach=0.06), (105 / 1.41 * (3 / 365.25) ** 2) ** (1 / 3) * 215.03
    best = Fitter(observed(time, transit(time, a=a, minutes=0.5)), PLANET).best_fit
    truth = Planet(**PLANET, radius_ratio=0.1, a_over_rstar=a, impact=0.4)
    assert best["b.duration"] == pytest.approx(truth.duration, rel=0.02)


def test_one_partial_transit():
    time = cadences(1, [0])
    time = time[time < PLANET["t0"] + 0.03]
    result = fit(
        observed(time, transit(time, minutes=1)),
        star={"density": {"normal": [1.076, 0.1]}},
        limb_darkening=HELD,
    )
    assert recovered(result, radius_ratio=0.1, t0=PLANET["t0"])["period"]["sd"] == 0


@pytest.mark.slow
def test_transit_times_and_their_ephemeris():
    epochs = np.arange(12)
    late, time = 0.004 * np.sin(epochs), cadences(4, epochs)
    curve = observed(time, transit(time - np.repeat(late, time.size // 12), minutes=4))
    result = fit(curve, PLANET | {"transit_times": True, "skip_transits": [5]}, limb_darkening=HELD)
    kept, table = np.delete(epochs, 5), result.transits
    slope, intercept = np.polyfit(kept, late[kept], 1)
    recovered(result, radius_ratio=0.1, impact=0.4, period=3 + slope, t0=PLANET["t0"] + intercept)
    assert list(table["epoch"]) == list(kept)
    pulls = (table["time"] - (PLANET["t0"] + 3 * kept + late[kept])) / table["time_error"]
    assert 0.4 < np.sqrt(np.mean(pulls**2)) < 1.6
    assert table["o_minus_c"].value == pytest.approx(
        late[kept] - slope * kept - intercept, abs=4e-4
    )
    assert len(result.plot("timing").axes) == 2
    assert warned(fit(curve, limb_darkening=HELD, sampler={"max_steps": 50}), "transit_times: true")


def test_decorrelation_removes_a_trend_that_imitates_the_transit():
    seeing = np.exp(-(((TIME - PLANET["t0"] + 1) % 3 - 1) ** 2) / 0.002) + 0.3 * np.sin(200 * TIME)
    curve = observed(TIME, transit(TIME, minutes=4) * (1 - 0.002 * seeing))
    table = dict(zip(("time", "flux", "error"), curve["data"], strict=True)) | {"seeing": seeing}
    recovered(
        fit(curve | {"data": table, "decorrelate": "seeing"}, limb_darkening=HELD), radius_ratio=0.1
    )
    assert Fitter(curve, PLANET, limb_darkening=HELD).best_fit["b.radius_ratio"] > 0.104


@pytest.mark.slow
def test_intervals_cover_the_truth_in_red_noise_only_if_it_is_modelled():
    time = cadences(3, [0])
    planet = PLANET | {"impact": {"fixed": 0.4}, "a_over_rstar": {"fixed": 8}}
    pulls = {"white": [], "auto": []}
    for seed in range(4):
        flux = transit(time, minutes=3) + red_noise(time, 4e-4, 0.02, seed)
        for noise, own in pulls.items():
            result = fit(
                observed(time, flux, 1e-4, seed) | {"noise": noise}, planet, limb_darkening=HELD
            )
            found = result.summary["planets"]["b"]
            own += [sigmas(found["radius_ratio"], 0.1), sigmas(found["t0"], PLANET["t0"])]
            assert warned(result, "Set noise: auto") == (noise == "white")
    assert max(pulls["auto"]) < 3 < np.sqrt(np.mean(np.square(pulls["white"])))


@pytest.mark.slow
def test_a_model_atmosphere_shows_no_tension_like_for_like():
    from transitfit3.theory.tables import grid_for

    time = cadences(1)
    atmosphere = grid_for("kepler").profile([5750, 4.5, 0.0], "four-parameter")
    flux = transit(time, b=0.75, c=tuple(atmosphere.coefficients.values()), minutes=1)
    curve = observed(time, flux, 3e-6)
    summary = fit(curve, star=SUN, limb_darkening={"law": "quadratic"}).summary
    compared, fitted = summary["comparison"]["kepler"], summary["limb_darkening"]["kepler"]
    assert compared["tension"]["sigma"] < 2
    for name in ("h1_prime", "h2_prime"):
        assert sigmas(fitted[name], compared["like_for_like"][name]["median"]) < 3
    unfair = summary["theory"]["kepler"]["h2_prime"]["median"]
    assert sigmas(fitted["h2_prime"], unfair) > 5


@pytest.mark.slow
def test_a_star_unlike_the_model_shows_tension():
    flux = transit(TIME, c=(1.2, -0.9, 0.25), minutes=4)
    compared = fit(observed(TIME, flux, 3e-5), star=SUN).summary["comparison"]["kepler"]
    assert compared["tension"]["sigma"] > 5
    assert compared["offset"]["h1_prime"]["lower"] > 0.02
    assert "differs from Sing (2010)" in compared["verdict"]
