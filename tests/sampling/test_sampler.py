"""The sampler, on distributions that are known."""

from dataclasses import dataclass, replace
from unittest import mock

import emcee
import numpy as np
import pytest
from scipy import signal, stats

from transitfit3.sampling import smc
from transitfit3.sampling.convergence import autocorrelation_time
from transitfit3.sampling.importance_check import check_by_importance
from transitfit3.sampling.moves import walk
from transitfit3.sampling.problem import Block, SamplingProblem
from transitfit3.sampling.proposal import Proposal
from transitfit3.sampling.sampler import ConvergenceReport, Sampler

ONE, ALL = slice(17, 18), slice(None)


@dataclass
class Known:
    """A log density of columns, and another that passes for its approximation."""

    function: object
    approximation: object = None

    def __call__(self, rows):
        return self.function(*rows.T)

    def near(self, rows, roughly=False):
        return Known(self.approximation) if self.approximation else self


def problem_of(function, blocks=([0, 1],), reach=4, approximation=None):
    size = sum(map(len, blocks))

    def spread(count, random):
        return random.normal(0, reach, (count, size))

    layout = (
        [*"xyzw", *map(str, range(4, size))][:size],
        np.copy,
        np.copy,
        [Block(b, [0]) for b in blocks],
    )
    return SamplingProblem(Known(function, approximation), *layout, spread, np.zeros((8, size)))


def sampled(problem, seed=0, chain=None, limit=3000):
    return Sampler(problem, 48, seed, 2000).run(chain, limit, lambda chain, goal: None)


def normal(x, y):
    return -(x**2 + y**2) / 2


def distance(values, *distribution):
    return stats.kstest(values, *distribution).statistic


@pytest.mark.parametrize("seed", range(3))
def test_a_thin_curved_sheet_is_sampled_to_its_ends(seed):
    chain, report = sampled(problem_of(lambda x, y: normal(x, (y - x**2) / 0.01)), seed)
    x, y = chain.thinned(12_000).T
    assert report.converged
    assert len(chain) < 1000
    assert max(distance(x, "norm"), distance((y - x**2) / 0.01, "norm")) < 0.025
    assert np.mean(np.abs(x) > 2.326) == pytest.approx(0.02, abs=0.006)


@pytest.mark.parametrize("seed", range(3))
def test_a_lesser_peak_far_from_the_best_fit_gets_its_share(seed):
    def two_peaks(x, y):
        far = normal((x - 6) / 0.2, (y + 3) / 0.2) + np.log(0.05 / 0.2**2)
        return np.logaddexp(normal(x / 0.3, y / 0.3) + np.log(0.95 / 0.3**2), far)

    chain, report = sampled(problem_of(two_peaks), seed)
    assert report.converged
    assert np.mean(chain.kept[..., 0] > 3) == pytest.approx(0.05, abs=0.012)


def test_corners_are_filled():
    def cube(*columns):
        return np.where(np.all(np.abs(columns) < 1, axis=0), 0.0, -np.inf)

    rows = sampled(problem_of(cube, [[0, 1, 2, 3]], reach=1))[0].thinned(12_000)
    assert np.mean(np.all(np.abs(rows) > 0.5, axis=1)) == pytest.approx(1 / 16, abs=0.012)


def test_blocks_follow_the_column_that_they_share():
    def coupled(x, y, z, w):
        return normal(x, y) + normal((z - np.sin(x)) / 0.1, (w - z * x) / 0.1)

    chain, report = sampled(problem_of(coupled, [[0, 1], [2, 3]]))
    x, _, z, w = chain.thinned(12_000).T
    assert report.converged
    assert max(distance(v, "norm") for v in (x, (z - np.sin(x)) / 0.1, (w - z * x) / 0.1)) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("tries", [1, 5])
def test_a_poor_proposal_leaves_the_density_as_it_is(tries):
    random, problem = np.random.default_rng(0), problem_of(normal)
    poor = Proposal(problem, random.normal([1, 0], [0.6, 2], (1000, 2)), random)
    start = random.normal(size=(20_000, 2))
    path = walk(problem.density, poor, start, 12, tries, random)
    assert np.mean(path.accepted > 0) > 0.9
    assert max(distance(column, "norm") for column in path.points[-1].T) < 0.012
    assert path.log_prob == pytest.approx(normal(*path.points.T).T)


def test_importance_sampling_finds_a_tail_that_the_walkers_missed():
    def with_a_tail(x, y):  # 5% of it lies evenly from 3 to 8
        tail = 0.05 / 5 * ((x > 3) & (x < 8))
        return np.log(0.95 * stats.norm.pdf(x) + tail + 1e-300) - y**2 / 2

    random = np.random.default_rng(0)
    rows, wider = random.normal(size=(8000, 2)), random.normal(0, (3, 1.5), (2000, 2))
    disputed = []
    for problem in map(problem_of, (normal, with_a_tail)):
        proposal = Proposal(problem, rows, random, wider)
        disputed.append(
            check_by_importance(problem, problem.density, proposal, rows, 8000, random).disputed
        )
    assert disputed == [None, "x"]


@dataclass
class Nights:
    """A mean m, and for each night a pair (u, v) that is N(m/3, 1) and N(u², 1)."""

    def __call__(self, rows):
        return self._nights(rows).sum(axis=1) - rows[:, 0] ** 2 / 2

    def by_block(self, rows, family):
        return self._nights(rows)[:, [block.columns[0] // 2 for block in family]]

    def near(self, rows, roughly=False):
        return self

    def _nights(self, rows):
        return normal(rows[:, 1::2] - rows[:, :1] / 3, rows[:, 2::2] - rows[:, 1::2] ** 2)

    @classmethod
    def problem(cls, count):
        blocks = [Block([0]), *(Block([2 * n + 1, 2 * n + 2], [0], "night") for n in range(count))]
        problem = problem_of(None, [range(2 * count + 1)])
        return replace(problem, density=cls(), blocks=blocks)


def test_the_blocks_of_a_family_move_at_once_and_each_is_right():
    chain, report = sampled(Nights.problem(15))
    rows = chain.thinned(12_000)
    m, u, v = rows[:, :1], rows[:, 1::2], rows[:, 2::2]
    assert report.converged and len(chain) < 600
    assert max(distance(column, "norm") for column in np.hstack([m, u - m / 3, v - u**2]).T) < 0.035
    assert chain.log_probability[-1] == pytest.approx(Nights()(chain.samples[-1]))


def test_loose_blocks_keep_a_correlation_that_their_parts_leave_out():
    class Tied:
        separates = True

        def __call__(self, rows):
            x, y = rows.T
            return normal(x, (y - 0.7 * x) / np.sqrt(1 - 0.7**2))

        def by_block(self, rows, family):
            return -(rows**2) / 2

    random = np.random.default_rng(0)
    blocks = [Block([column], is_loose=True) for column in (0, 1)]
    proposal = Proposal(
        replace(problem_of(None), blocks=blocks), random.normal(0.3, 1.3, (1000, 2)), random
    )
    path = walk(Tied(), proposal, random.normal(size=(4000, 2)), 30, 3, random)
    assert np.cov(path.points[-1].T) == pytest.approx(np.array([[1, 0.7], [0.7, 1]]), abs=0.06)
    assert path.log_prob[-1] == pytest.approx(Tied()(path.points[-1]))


@pytest.mark.parametrize("seed", range(3))
def test_an_umbrella_fills_the_tails_of_the_examples_and_leaves_the_chain_alone(seed):
    class System:
        separates = True

        def __call__(self, rows):
            return self.by_block(rows, None).sum(axis=1) - rows[:, 0] ** 2 / 2

        def by_block(self, rows, family):
            return -((rows[:, 1:] - rows[:, :1] ** 2) ** 2) / 2

        def near(self, rows, roughly=False):
            return self

    blocks = [Block([0], under_umbrella=[0]), *(Block([c], [0], is_loose=True) for c in (1, 2, 3))]
    problem = replace(problem_of(None, [range(4)]), density=System(), blocks=blocks)
    found = smc.run_smc(problem, np.random.default_rng(seed))
    chain, report = sampled(problem, seed)
    examples, starts, x = found.samples[:, 0], found.starts[:, 0], chain.thinned(12_000)[:, 0]
    assert np.mean(np.abs(examples) > 2) > 0.2  # of a normal distribution, 0.046 is so far out
    assert np.mean(np.abs(starts) > 2) == pytest.approx(0.046, abs=0.02)
    assert report.converged and distance(x, "norm") < 0.025
    assert np.mean(np.abs(x) > 2) == pytest.approx(0.046, abs=0.008)


@pytest.mark.parametrize(("width", "columns"), [(1, ALL), (0.75, ONE), (4 / 3, ONE), (4 / 3, ALL)])
@pytest.mark.parametrize(("blocks", "size"), [(1, 30), (5, 7), (16, 2)])
def test_a_chain_that_is_a_third_too_wide_or_narrow_does_not_pass(blocks, size, width, columns):
    class Ball:
        def __call__(self, rows):
            return -(rows**2).sum(axis=1) / 2

        def by_block(self, rows, family):
            return np.column_stack([self(rows[:, block.columns]) for block in family])

    random, grouped = np.random.default_rng(0), np.arange(blocks * size).reshape(blocks, size)
    problem = replace(
        problem_of(None, grouped),
        density=Ball(),
        blocks=[Block(own, [], "many" if blocks > 6 else None) for own in grouped.tolist()],
    )
    rows = random.normal(size=(2000, blocks * size))
    rows[:, columns] *= width
    proposal = Proposal(problem, rows[:400], random, 1.5 * rows[400:800])  # as wrong as the chain
    check = check_by_importance(problem, problem.density, proposal, rows, len(rows), random)
    report = ConvergenceReport(np.ones(1), 0, True, check.disputed, check.effective)
    assert report.converged == (width == 1)
    if columns is ONE:
        assert check.disputed == problem.names[17]


@pytest.mark.parametrize(
    ("tilt", "is_kept", "is_corrected"),
    [(0.005, True, False), (0.3, True, True), (1, False, False)],
)
def test_an_approximation_is_kept_corrected_or_dropped(tilt, is_kept, is_corrected):
    chain, report = sampled(problem_of(normal, approximation=lambda x, y: normal(x - tilt, y)))
    assert report.converged
    assert (bool(report.error), bool(report.correction)) == (is_kept, is_corrected)
    samples = report.correction.drawn.samples if is_corrected else chain.thinned(8000)
    assert distance(samples[:, 0], "norm") < 0.03


def test_a_correction_gives_the_exact_width_and_enough_samples():
    chain, report = sampled(problem_of(normal, approximation=lambda x, y: normal(x / 1.5, y)))
    assert report.correction.effective_size >= 2000
    assert chain.kept[..., 0].std() == pytest.approx(1.5, abs=0.05)
    assert report.correction.drawn.samples[:, 0].std() == pytest.approx(1, abs=0.035)


def test_an_approximation_gives_way_where_only_the_walkers_went():
    problem = problem_of(normal, approximation=lambda x, y: normal(x, y))
    chain, _ = sampled(problem, limit=100)
    rare = chain.samples[-1, 0] = 6.0, 0.0
    problem.density.approximation = lambda x, y: normal(x, y) - 3 * (x >= rare[0])
    chain, report = sampled(problem, chain=chain)
    assert report.converged
    assert chain.is_exact
    assert chain.burn > 100


def test_a_chain_that_goes_on_is_the_chain_that_was_stopped():
    problem = problem_of(lambda x, y: normal(x, (y - x**2) / 0.5))
    early, report = sampled(problem, limit=100)
    assert not report.converged
    assert np.array_equal(sampled(problem, chain=early)[0].samples, sampled(problem)[0].samples)


def test_an_interrupt_within_the_likelihood_prints_nothing(capsys):
    def interrupted(rows):
        raise KeyboardInterrupt

    random = np.random.default_rng(0)
    rows, densities = random.normal(size=(100, 2)), iter([lambda rows: rows[:, 0], interrupted])
    proposal = Proposal(problem_of(normal), rows, random)
    with pytest.raises(KeyboardInterrupt):
        walk(lambda rows: next(densities)(rows), proposal, rows, 5, 2, random)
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


def test_a_rise_that_rounds_past_its_goal_ends_the_tempering(monkeypatch):
    particles = object.__new__(smc._Particles)
    vars(particles).update(_beta=0.0, log_prob=np.zeros(9), _points=None, _move=mock.Mock())
    particles._examples = mock.Mock()
    particles._initial = lambda points: 0.0
    monkeypatch.setattr(
        smc, "_largest_rise", lambda log_ratios, most, effective: np.nextafter(most, 1)
    )
    particles._temper_to(0.45)
    assert (particles._beta, particles._move.call_count) == (0.45, 1)
