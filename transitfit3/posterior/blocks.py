"""Grouping a fit's free parameters into the blocks that the sampler moves.

Given the planets' orbits, each band's limb darkening is independent of every other's, and so is
each dataset's noise. Those blocks form *families*, which move at the cost of a single block. The
parameters of other terms are families of one, which move without evaluating the photometry.
"""

from collections.abc import Collection

import numpy as np

from transitfit3.likelihood.windowed import WindowLikelihood
from transitfit3.posterior.space import ParameterSpace
from transitfit3.sampling.problem import Block
from transitfit3.signals.transit import EPHEMERIS

#: The correlated noise of up to so many datasets comes first, and the transits are fitted given it.
#: Among more, the noise of any one says little about how well the transits are known.
_FEW_DATASETS = 2
#: With no more windows than this, correlated noise trades against the transit.
_FEW_WINDOWS = 3
_SMALL_GROUP = 2
_BANDS, _NOISE = "bands", "noise"


def blocks_of(
    space: ParameterSpace, likelihood: WindowLikelihood, read: Collection[str]
) -> list[Block]:
    """The columns in blocks that depend little on each other, but for each block's parents.

    In a block, what the data leave to the prior comes before what they then pin down.

    The space's `leader` comes first of the planets. If it is alone, it shares a block with the
    first band's limb darkening; and if the data are brief, with one dataset's correlated noise.

    Parameters
    ----------
    space, likelihood
    read
        The posterior's columns that terms besides the photometry read. Such a term may tie two
        bands or datasets together, so those are left out of the families.
    """
    model, leader = space.model, space.leader
    order = [leader, *(n for n in range(len(model.planets)) if n != leader)]
    sampled = [dataset for dataset in model.datasets if space.noise_columns(dataset)]
    correlated = [dataset for dataset in sampled if not dataset.noise.is_white]
    leading = correlated if len(correlated) <= _FEW_DATASETS else []
    trailing = [dataset for dataset in sampled if dataset not in leading]
    noise = list(map(space.noise_columns, leading))
    dilutions = space.columns(dataset.keys["dilution"] for dataset in model.datasets)
    darkening = space.columns(space.bands[0].names)
    shared = [*darkening, *dilutions, *(column for block in noise for column in block)]
    # Several planets all depend on the limb darkening, and would hold up a block that moved it too.
    ahead = [*darkening] if len(model.planets) > 1 else []
    with_leader = dilutions if ahead else [*dilutions, *darkening]
    if len(likelihood.windows) <= _FEW_WINDOWS and len(noise) == 1:
        with_leader += noise.pop()

    planets = _planet_columns(space, order, with_leader)
    signals = [space.columns(reversed(s.keys.values())) for n in order for s in model.signals_of(n)]
    of_terms = _blocks_of_terms(space)
    placed = {column for block in (*planets, *signals, *of_terms) for column in block}
    groups = [[c for c in space.columns(g.by_name) if c not in placed] for g in model.groups]
    if len({planet.size for planet in model.planets}) < len(planets) or any(groups):
        shared += planets[0]
    if len(trailing) == 1:
        (ahead or planets[0]).extend(space.noise_columns(trailing.pop()))
    owners = {name.rpartition(".")[0] for name in read}
    tied = {*shared, *(planets[0] if len(space.bands) > 1 else [])}
    own = [set(space.columns(model.planets[n].parameters)) - tied for n in order]
    is_loose = [
        bool(columns) and free.issuperset(columns) and model.planets[n].name not in owners
        for n, columns, free in zip(order, planets, own, strict=True)
    ]
    blocks = [Block(columns, shared) for columns in noise]
    blocks.append(Block(ahead, shared, under_umbrella=darkening))
    blocks += [
        Block(columns, shared, is_loose=loose and sum(is_loose) > 1)
        for columns, loose in zip(planets, is_loose, strict=True)
    ]
    blocks += [Block(columns, shared) for columns in (*signals, *groups)]

    shapes = space.columns(p.key(key) for p in model.planets for key in ("eccentricity", "omega"))
    blocks += [Block(columns, shapes, f"term {n}") for n, columns in enumerate(of_terms)]

    are_apart = not _shares_transit_times(likelihood)
    for number, band in enumerate(space.bands[1:], start=1):
        radii = [p.radii[number] for p in model.planets if p.radii[number] != p.radii[0]]
        is_apart = are_apart and band.band not in owners and set(radii).isdisjoint(read)
        columns = space.columns([*band.names, *radii])
        blocks.append(Block(columns, planets[0] + ahead, _BANDS if is_apart else None))
    for dataset in trailing:
        is_apart = are_apart and dataset.name not in owners
        blocks.append(Block(space.noise_columns(dataset), [], _NOISE if is_apart else None))
    blocks = [block for block in blocks if block.columns]
    alone = [f for f in (_BANDS, _NOISE) if sum(block.family == f for block in blocks) == 1]
    return [block._replace(family=None) if block.family in alone else block for block in blocks]


def planet_of(space: ParameterSpace, block: Block) -> int:
    """The number of the planet whose parameters are a loose block."""
    name = space.names[block.columns[0]]
    return next(n for n, planet in enumerate(space.model.planets) if name in planet.parameters)


def datasets_of(space: ParameterSpace, block: Block) -> list[int]:
    """The numbers of the datasets whose likelihood depends on a block of a family."""
    name, model = space.names[block.columns[0]], space.model
    if block.family not in (_BANDS, _NOISE):
        return []
    if block.family == _NOISE:
        return [n for n, dataset in enumerate(model.datasets) if name in dataset.keys.values()]
    (band,) = (
        band.band
        for number, band in enumerate(space.bands)
        if name in band.names or any(name == planet.radii[number] for planet in model.planets)
    )
    return [n for n, dataset in enumerate(model.datasets) if dataset.band == band]


def _blocks_of_terms(space: ParameterSpace) -> list[list[int]]:
    """The columns that each term adds, which the photometry does not depend on.

    A large group, such as a planet that does not transit, is a block by itself.
    """
    blocks = []
    for term in space.model.terms:
        groups = [space.columns(group.by_name) for group in reversed(term.groups)]
        blocks += [columns for columns in groups if len(columns) > _SMALL_GROUP]
        blocks.append([c for columns in groups if len(columns) <= _SMALL_GROUP for c in columns])
    return [block for block in blocks if block]


def _planet_columns(
    space: ParameterSpace, order: list[int], with_leader: list[int]
) -> list[list[int]]:
    """Each planet's columns, in this order. The first has `with_leader` too, and any density."""
    blocks: list[list[int]] = []
    sizes: set[str] = set()
    for planet in (space.model.planets[n] for n in order):
        size = [] if planet.size in sizes else [planet.size]
        loose = space.columns(map(planet.key, ("impact", "eccentricity", "omega")))
        tight = space.columns([planet.radii[0], *size, *map(planet.key, EPHEMERIS)])
        blocks.append(loose + tight if blocks else loose + with_leader + tight)
        sizes.add(planet.size)
    return blocks


def _shares_transit_times(likelihood: WindowLikelihood) -> bool:
    """Whether two datasets saw a transit whose time is integrated over, which ties them."""
    timing, dataset = likelihood.timing, likelihood.windows.dataset
    pairs = np.unique(np.column_stack([timing.group, dataset]), axis=0)
    return timing.is_integrated and len(pairs) > np.unique(timing.group).size
