"""Offsets from theory and the values under its prior, against batman's stars and direct fits."""

import pickle

import numpy as np
import pytest
from fits import PLANET, cadences, fit, observed, transit

from transitfit3 import Fitter, theoretical_limb_darkening
from transitfit3.likelihood.prediction import Prediction
from transitfit3.limb_darkening.profile import MEASURED, UNIT_CHANGES, LimbDarkening, measured
from transitfit3.residuals.least_squares import LeastSquares
from transitfit3.results.like_for_like import LikeForLike
from transitfit3.support.log import Log
from transitfit3.theory.expectation import Theory
from transitfit3.theory.tables import grid_for

STAR = 5750, 4.5, 0.0
STATED = {"teff": {"normal": [5750, 40]}, "logg": {"fixed": 4.5}, "feh": {"normal": [0, 0.04]}}
TIME = cadences(3, range(4), reach=0.2)
REAL_STARS = np.array([0.003, -0.013])  # Maxted (2023), table 3


def light(offset=(0, 0), b=0.3):
    """batman's transits of the model atmosphere, with its h′₁ and h′₂ moved."""
    table = theoretical_limb_darkening(*STAR, law="four-parameter").coefficients.values()
    return transit(TIME, b=b, c=np.add(list(table), offset @ UNIT_CHANGES), minutes=3)


def least_squares(b, scatter, law="sing"):
    settings = {"star": STATED, "limb_darkening": {"law": law}}
    best = Fitter(observed(TIME, light(b=b), scatter), PLANET, **settings)._job.prepared.best
    samples = best.space.parameters(best.peak.population)
    fitted = LeastSquares(best, Prediction(best.likelihood, best.sets), samples)
    return fitted, best.space.bands[0], np.isin(TIME, best.likelihood.windows.time)


def test_the_unit_changes_move_one_summary_each():
    profiles = LimbDarkening(*np.vstack([np.zeros(4), UNIT_CHANGES]).T, law="four-parameter")
    assert np.diff(measured(profiles)[[0, 1, 0, 2]], axis=0)[::2] == pytest.approx(np.eye(2))


@pytest.mark.slow
@pytest.mark.parametrize(("law", "b"), [("sing", 0.1), ("sing", 0.75), ("power-2", 0.6)])
def test_the_offsets_of_a_model_atmosphere_average_zero_and_scatter_by_their_errors(law, b):
    fitted, band, used = least_squares(b, 2e-4, law)
    random, flux, pulls = np.random.default_rng(1), light(b=b)[used], []
    table = band.theory.grid.profile(STAR, "four-parameter")
    for _ in range(60):
        fitted.observed = random.normal(flux, 2e-4)
        found = LikeForLike.of(fitted, band, band.theory)
        estimates = found.offset, found.prior_free
        pulls.append([found.against(e, table) / np.diag(e.covariance) ** 0.5 for e in estimates])
    assert np.abs(np.mean(pulls, axis=0)).max() < 0.4  # the posterior's median is off by 0.7
    assert np.abs(np.std(pulls, axis=0) - 1).max() < 0.28


def test_a_theory_that_was_pickled_is_not_listed_among_the_others():
    theory = Theory.of(grid_for("kepler"), np.array(STAR), np.array([STAR]), Log(), "kepler")
    assert len(pickle.loads(pickle.dumps(theory)).with_others()) == 4


def test_large_offsets_and_other_tables_come_out_right():
    fitted, band, used = least_squares(0.3, 3e-5)
    table = band.theory.grid.profile(STAR, "four-parameter")
    fitted.observed = light(5 * REAL_STARS)[used]
    found = LikeForLike.of(fitted, band, band.theory)
    assert found.against(found.offset, table) == pytest.approx(5 * REAL_STARS, rel=0.1)
    for other in band.theory.with_others()[1:]:
        profile = other.grid.profile(STAR, "four-parameter")
        chosen = LikeForLike.of(fitted, band, other)
        expected = chosen.against(chosen.offset, profile)
        assert found.against(found.offset, profile) == pytest.approx(expected, abs=1e-3)


@pytest.fixture(scope="module")
def real_star():
    """A star that lies off the table as real ones do, and its summary."""
    curve = observed(TIME, light(REAL_STARS, b=0.5), 1e-5)
    return curve, fit(curve, star=STATED).summary


@pytest.mark.slow
def test_an_ordinary_star_differs_from_the_table_and_not_from_real_stars(real_star):
    compared, fitted = (real_star[1][key]["kepler"] for key in ("comparison", "limb_darkening"))
    assert compared["tension"]["sigma"] > 3
    assert compared["real_stars"]["tension"]["sigma"] < 1
    assert "this star agrees with them" in compared["meaning"]
    assert "often poor" not in compared["meaning"]
    assert compared["tables"]["Claret PHOENIX"]["real_stars"] is None
    assert compared["tables"]["MPS-ATLAS"]["real_stars"]["mean"]["h1_prime"] == 0.006
    for name, true in zip(MEASURED, REAL_STARS, strict=True):
        offset, expected = compared["offset"][name], compared["like_for_like"][name]
        assert abs(offset["median"] - true) < 2.5 * offset["sd"]
        assert fitted[name]["median"] - expected["median"] == pytest.approx(
            offset["median"], abs=3e-4
        )


@pytest.mark.slow
def test_the_tension_at_another_temperature_is_that_of_a_fit_given_it(real_star):
    curve, summary = real_star
    cooler, _ = summary["comparison"]["kepler"]["sensitivity"]["teff"]
    again = fit(curve, star=STATED | {"teff": {"normal": [cooler["value"], 40]}})
    compared = again.summary["comparison"]["kepler"]
    assert cooler["value"] == 5550
    assert cooler["sigma"] == pytest.approx(compared["tension"]["sigma"], rel=0.15)
    for name in MEASURED:
        assert cooler[name] == pytest.approx(compared["offset"][name]["median"], abs=1e-3)


@pytest.mark.slow
def test_reweighting_gives_what_a_fit_under_the_theory_prior_does():
    curve = observed(TIME, light(REAL_STARS, b=0.65), 4e-4)
    free = fit(curve, star=STATED).summary
    tied = fit(curve, star=STATED, limb_darkening={"prior": "theory"}).summary
    assert tied["theory_prior"] is None
    for name in ("radius_ratio", "impact", "duration"):
        direct, reweighted = tied["planets"]["b"][name], free["theory_prior"]["planets"]["b"][name]
        assert reweighted["median"] == pytest.approx(direct["median"], abs=0.25 * direct["sd"])
        assert reweighted["sd"] == pytest.approx(direct["sd"], rel=0.15)
    costs = (summary["planets"]["b"]["radius_ratio"]["sd"] for summary in (free, tied))
    assert np.divide(*costs) > 1.3


@pytest.mark.slow
def test_a_posterior_with_little_near_the_theory_is_not_reweighted():
    curve = observed(TIME, light(b=0.7), 6e-4)
    summary = fit(curve, star=STATED, limb_darkening={"prior": "wide"}).summary
    assert summary["theory_prior"]["planets"] == {}
    assert "fit again with limb_darkening.prior: theory" in summary["theory_prior"]["reason"]


@pytest.mark.slow
def test_a_header_is_named_as_the_source_of_the_star(kepler_file):
    planet = {"period": 3.2347, "t0": 2454954.4865}
    compared = fit(kepler_file, planet, star={"logg": 4.2}).summary["comparison"]["kepler"]
    assert compared["star_sources"] == {"teff": "header", "logg": "config", "feh": "assumed"}
    assert compared["star_errors"] == {"teff": 100, "logg": 0.1, "feh": 0.3}
