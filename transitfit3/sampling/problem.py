"""All that the sampler knows of what it samples.

The sampler moves in *coordinates*, which are chosen to be easy to sample. A chain stores the
*parameters* that they stand for. Both come as arrays whose last axis runs over the names.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from transitfit3.support.arrays import FloatArray


class Block(NamedTuple):
    """Columns that move together, and that depend little on any others but their parents."""

    columns: list[int]
    parents: Sequence[int] = ()  # only those of earlier blocks count
    #: The blocks of one family are independent of each other given the rest, and are no parents.
    #: They all move at once, and each is accepted or refused by itself.
    family: str | None = None
    #: Loose blocks, such as the planets of one star, are nearly a family. They move as one where
    #: the density `separates` them, and a further test makes up for what ties them.
    is_loose: bool = False
    #: Those of its columns that many blocks depend on, whose tails SMC visits under an `umbrella`.
    under_umbrella: Sequence[int] = ()


def families(blocks: Sequence[Block]) -> list[list[int]]:
    """The numbers of each family's blocks. A block that has no family is one by itself."""
    members: dict[str | int, list[int]] = {}
    for number, block in enumerate(blocks):
        members.setdefault(block.family or number, []).append(number)
    return list(members.values())


class BlockedDensity(Protocol):
    """A log probability density, which comes in parts for the blocks of a family."""

    def __call__(self, coordinates: FloatArray) -> FloatArray:
        """The log density, up to a constant, of each row of a (row, coordinate) array."""

    def by_block(self, coordinates: FloatArray, family: Sequence[Block]) -> FloatArray:
        """The part of the log density that depends on each of these blocks, by (row, block).

        For loose blocks each part is an approximation, which the others do not change.
        """

    @property
    def separates(self) -> bool:
        """Whether `by_block` serves loose blocks too."""


class LogDensity(BlockedDensity, Protocol):
    """A log probability density, which may offer quicker approximations of itself."""

    def near(self, rows: FloatArray, *, roughly: bool = False) -> "LogDensity":
        """A quicker approximation that holds among these rows of coordinates, or else itself.

        The first row must be a probable one. `roughly` allows a coarser approximation.
        """


@dataclass(frozen=True)
class SamplingProblem:
    """A density to sample, how its coordinates are grouped, and where to begin."""

    density: LogDensity
    names: list[str]  # of the parameters
    parameters: Callable[[FloatArray], FloatArray]  # converts coordinates to parameters
    coordinates: Callable[[FloatArray], FloatArray]  # converts parameters to coordinates
    blocks: list[Block]  # every column is in one
    #: Draws a number of rows of coordinates, spread widely enough to cover the density.
    spread: Callable[[int, np.random.Generator], FloatArray]
    #: Rows of coordinates about the most probable point known, which is the first of them.
    peak: FloatArray
