"""The population's offsets, against injected truth and a brute-force twin."""

import emcee
import numpy as np
import pytest
from scipy import stats

from transitfit3.studies.population import StarOffsets, describe

NAMES = "h1_prime", "h2_prime"
MEAN, TREND, SCATTER = np.array([[0.004, -0.012], [0.006, 0], [0.005, 0.01]])


def covariance(first, second, correlation):
    return np.array([[first, correlation * second], [correlation * first, second]]) * [
        [first],
        [second],
    ]


def stars(seed, count):
    """Their errors differ twentyfold, and are strongly correlated."""
    random, drawn = np.random.default_rng(seed), []
    for teff in random.uniform(5000, 6400, count):
        own = covariance(*0.003 * 20 ** random.random() * np.array([1, 1.4]), -0.85)
        value = random.multivariate_normal(line(teff), own + covariance(*SCATTER, 0.3))
        drawn.append(StarOffsets(value, own, teff))
    return drawn


def line(teff):
    return MEAN + TREND * (teff - 5700) / 1000


def test_the_intervals_of_many_surveys_hold_the_truth():
    pulls = []
    for seed in range(12):
        found = describe(stars(seed, 200))
        truths = {"mean": line(found["teff"]), "trend": TREND, "scatter": SCATTER}
        pulls += [
            (found[name][key]["median"] - true[n]) / found[name][key]["sd"]
            for key, true in truths.items()
            for n, name in enumerate(NAMES)
        ]
    assert abs(np.mean(pulls)) < 0.35
    assert 0.75 < np.std(pulls) < 1.25


def test_a_few_stars_give_what_sampling_every_parameter_does():
    few = stars(3, 9)
    found, random = describe(few), np.random.default_rng(0)
    value, own, teff = map(np.array, zip(*few, strict=True))
    hotter = (teff - found["teff"]) / 1000

    def log_probability(rows):
        is_allowed = (np.abs(rows[:, 4:] - [0.05, 0.05, 0]) < [0.05, 0.05, 1]).all(axis=1)
        inside = np.where(is_allowed[:, None], rows[:, 4:], [0.01, 0.01, 0])
        total = own + np.array([covariance(*row) for row in inside])[:, None]
        miss = value - rows[:, None, :2] - hotter[:, None] * rows[:, None, 2:4]
        chi2 = np.einsum("wsi,wsij,wsj->w", miss, np.linalg.inv(total), miss)
        prior = stats.norm.logpdf(rows[:, 2:4], 0, 0.02).sum(axis=1)
        return np.where(
            is_allowed, prior - (chi2 + np.linalg.slogdet(total)[1].sum(axis=1)) / 2, -np.inf
        )

    sampler = emcee.EnsembleSampler(60, 7, log_probability, vectorize=True)
    state = emcee.State(
        random.uniform(0.001, 0.01, (60, 7)), random_state=np.random.RandomState(0).get_state()
    )
    sampler.run_mcmc(state, 2500)
    ours = [found[name][key] for key in ("mean", "trend", "scatter") for name in NAMES]
    for estimate, twin in zip(ours, sampler.get_chain(discard=500, flat=True).T, strict=False):
        bounds = [estimate[key] for key in ("lower", "median", "upper")]
        assert np.percentile(twin, [15.87, 50, 84.13]) == pytest.approx(
            bounds, abs=0.2 * twin.std()
        )


def test_weak_stars_count_for_little_and_three_are_too_few():
    good = stars(0, 30)
    weak = [StarOffsets(np.array([0.3, 0.3]), covariance(0.5, 0.5, 0), 5700)] * 10
    alone, together = describe(good)["h1_prime"]["mean"], describe(good + weak)["h1_prime"]["mean"]
    assert together["median"] == pytest.approx(alone["median"], abs=0.1 * alone["sd"])
    assert describe(good[:3]) == {"stars": 3}
