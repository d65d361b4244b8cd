"""The reduced likelihood, against the exact one."""

import numpy as np
import pytest
from fits import observed, settings_of
from injected_light import LIGHT, lit, survey
from ordinary import HOT, LONG, THREE, simulated
from pitfalls import events

from transitfit3 import Fitter
from transitfit3.fitting.steps import _sampling_problem
from transitfit3.likelihood import reduced, signal_basis
from transitfit3.likelihood.reduced import ReducedLikelihood
from transitfit3.support import threads

HELD = {"kernel": "matern32", "amplitude": {"fixed": 2e-4}, "timescale": {"fixed": 0.02}}
CASES = {
    "white": (9, 60, 400, HOT, {}),
    "diluted": (9, 60, 400, HOT, {"share": 0.8, "dilution": {"uniform": [0, 0.5]}}),
    "correlated": (9, 60, 400, HOT, {"noise": HELD, "error_scale": {"fixed": 1}}),
    "timed": (12, 60, 400, HOT, {"asked": {"transit_times": True}}),
    "three planets": (80, LONG, 100, THREE, {}),
}


def errors(fitter):
    """At other blends of the best population than those that it was made for."""
    best, random = fitter._job.prepared.best, np.random.default_rng(0)
    rows = best.peak.population
    blends = rows[0] + random.normal(0, 0.3, (600, len(rows))) @ (rows - rows[0])
    blends = blends[np.isfinite(best.posterior(blends))]
    near = best.posterior.near(np.vstack([rows[:1], blends[40:]]))
    exact = best.posterior(blends[:40])
    assert np.ptp(exact) > 3
    return near, near(blends[:40]) - exact


@pytest.mark.parametrize("name", CASES)
def test_it_follows_the_exact_one(name):
    *sampling, options = CASES[name]
    near, found = errors(Fitter(**simulated(0, *sampling, **{"noise": "white"} | options)))
    assert isinstance(near.likelihood, ReducedLikelihood)
    assert np.abs(found).max() < 0.05


@pytest.mark.parametrize("star", [{}, {"density": 1.2}])
def test_each_planets_part_changes_as_the_exact_density_does_when_it_alone_moves(star):
    *sampling, _ = CASES["three planets"]
    fit = Fitter(**simulated(0, *sampling, noise="white"), star=star)._job.prepared
    problem = _sampling_problem(fit)
    loose = [block for block in problem.blocks if block.is_loose]
    near = problem.density.near(problem.peak)
    assert len(loose) == 3 - len(star) and near.separates and not problem.density.separates
    for number, block in enumerate(loose):
        rows = problem.peak[:1].repeat(12, axis=0)
        rows[:, block.columns] += 2.5 * (problem.peak[:12] - rows)[:, block.columns]
        rows = rows[np.isfinite(problem.density(rows))]
        parts, exact = near.by_block(rows, loose), problem.density(rows)
        assert np.ptp(exact) > 1
        assert parts[:, number] - parts[0, number] == pytest.approx(exact - exact[0], abs=0.05)
        assert not np.ptp(np.delete(parts, number, axis=1), axis=0).round(6).any()


@pytest.mark.parametrize("key", ["occultation", "phase_curve"])
def test_it_follows_a_planets_light_even_in_few_data(key):
    time = survey(days=6)
    fitter = Fitter(observed(time, lit(time, 5e-4, 4e-4, 25)), LIGHT | {key: True})
    near, found = errors(fitter)
    assert isinstance(near.likelihood, ReducedLikelihood)
    assert np.abs(found).max() < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("timed", [False, True])
def test_it_follows_a_star_that_mimics_the_light(timed):
    time = survey(days=14)
    flux = lit(time, 5e-4, 4e-4, 25) * (1 + 1e-4 * np.sin(2 * np.pi * time / 1.7))
    planet = LIGHT | {"phase_curve": True, "transit_times": timed}
    fitter = Fitter(observed(time, flux, noise="white"), planet)
    near, found = errors(fitter)
    assert fitter._job.prepared.best.likelihood.nuisance.excess.max() > 10
    assert isinstance(near.likelihood, ReducedLikelihood)
    assert np.abs(found).max() < 0.05


def test_a_flares_tail_counts_only_at_the_points_in_use():
    case = events.flares(10)
    case.settings["lightcurves"]["noise"] = "white"
    near, found = errors(case.fitter(10))
    assert isinstance(near.likelihood, ReducedLikelihood)
    assert np.abs(found).max() < 0.05


def test_it_stands_beside_a_dataset_whose_noise_is_fitted(data):
    settings = settings_of("hat-p-7", data)
    night = {"period": 2.204735417, "t0": 2454954.3585417}
    settings["lightcurves"][0]["noise"] = "white"
    months = sorted(data.glob("hat-p-7-months/*"))
    settings["lightcurves"].append({"path": str(months[0]), "name": "later", "noise": "matern32"})
    near, found = errors(Fitter(**settings | {"planets": night}))
    assert near.likelihood._rest is not None
    assert np.abs(found).max() < 0.05


def test_far_examples_need_only_some_of_the_data(monkeypatch):
    for name, value in {"_ENOUGH_WINDOWS": 20, "_ENOUGH_POINTS": 1000, "_CHUNK": 1000}.items():
        monkeypatch.setattr(reduced, name, value)
    fit = Fitter(**simulated(0, 190, 300, 100, HOT, noise="white"))._job.prepared
    exact, peak = fit.best.posterior, fit.best.peak.population[:1]
    far = np.vstack(
        [peak, *(peak + (fit.optimizer.fresh(fit.best.detections) - peak) / 3 for _ in "ab")]
    )
    far = far[np.isfinite(exact(far))]
    found = {}
    for count in (1, 3):
        with threads.running(count):
            found[count] = exact.near(far, roughly=True)(far)
    assert np.array_equal(found[1], found[3])
    whole, falls = exact.reduced(far, reduced.FOR_OPTIMISING)(far), exact(peak) - exact(far)
    assert found[1][0] == pytest.approx(exact(peak)[0], abs=1e-3)
    assert 1e-4 < np.median(np.abs(found[1] - whole)[1:] / falls[1:]) < 0.03


def test_an_evaluator_that_runs_out_of_room_still_gives_each_set_its_own_flux(monkeypatch):
    monkeypatch.setattr(signal_basis, "_REMEMBERED", 5)
    best = Fitter(**simulated(0, 12, LONG, 100, HOT))._job.prepared.best
    sets = best.posterior.pack(best.space.parameters(best.peak.population))
    model, transit = best.space.model, best.space.model.transit_of(0, 0)
    points = best.likelihood.points_for(transit, np.arange(30))
    plain, remembering = (
        signal_basis.SignalEvaluator(model, transit, 0, points, r) for r in (False, True)
    )
    expected, random = plain(sets), np.random.default_rng(0)
    assert len(np.unique(expected, axis=0)) > 50
    for size in random.integers(1, 9, 200):
        rows = random.integers(len(expected), size=size)
        np.testing.assert_array_equal(remembering(sets.rows(rows)), expected[rows])
