"""The sampler, on distributions that are known."""

from types import SimpleNamespace

import emcee
import numpy as np
import pytest
from scipy import signal, stats

from transitfit3.sampling.convergence import autocorrelation_time
from transitfit3.sampling.sampler import Sampler

PLANE = SimpleNamespace(
    names=["x", "y"], blocks=[], parameters=np.copy, coordinates=np.copy, plateaus=lambda *_: ()
)


def sampled(function, start):
    sampler = Sampler(lambda rows: function(*rows.T), PLANE, 0, 2000, 20_000)
    return sampler.run(start, 20_000, lambda chain, goal: None)


def ball():
    return np.random.default_rng(0).normal(0, 0.01, (64, 2))


def test_a_banana_is_sampled_truly():
    x, y = sampled(lambda x, y: -(x**2) / 2 - (y - x**2) ** 2 / 0.5, ball()).thinned(8000).T
    assert stats.kstest(x, "norm").statistic < 0.035
    assert stats.kstest((y - x**2) / 0.5, "norm").statistic < 0.035
    assert np.mean(np.abs(x) > 2) == pytest.approx(0.0455, abs=0.012)


def test_a_stuck_walker_is_found_and_moved():
    start = ball()
    start[7] = 1e4, 1e4  # in a pit far too narrow to matter

    def with_a_pit(x, y):
        return np.maximum(-(x**2 + y**2) / 2, -60 - ((x - 1e4) ** 2 + (y - 1e4) ** 2) * 1e6)

    chain = sampled(with_a_pit, start)
    assert chain.replaced == 1
    assert np.std(chain.kept) == pytest.approx(1, abs=0.03)


def test_an_interrupt_within_the_likelihood_prints_nothing(capsys):
    def interrupted(x, y):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sampled(interrupted, ball())
    assert capsys.readouterr() == ("", "")


def test_autocorrelation_time_agrees_with_theory_and_emcee():
    chain = signal.lfilter(
        [1], [1, -0.9], np.random.default_rng(0).normal(size=(4000, 64, 1)), axis=0
    )
    assert autocorrelation_time(chain) == pytest.approx(19, rel=0.08)
    assert autocorrelation_time(chain) == pytest.approx(
        emcee.autocorr.integrated_time(chain), rel=0.08
    )
    chain[:, 0] += 30  # one walker elsewhere, which emcee's estimate does not notice
    assert autocorrelation_time(chain) > 1000
