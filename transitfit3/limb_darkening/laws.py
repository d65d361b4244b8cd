"""The limb-darkening laws, each a special case of the profile that the integral takes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from transitfit3.limb_darkening import physical
from transitfit3.support.arrays import Values
from transitfit3.support.errors import InputError, suggest


@dataclass(frozen=True)
class Law:
    """A family of intensity profiles.

    `terms` turns its coefficients into (c₁, c₂, c₃, c₄, c, α) of
    I(μ) = 1 − Σ cₙ (1 − μ^(n/2)) − c (1 − μ^α).
    """

    name: str
    coefficients: tuple[str, ...]
    terms: Callable[..., tuple[Values, ...]]
    is_physical: Callable[..., Values]
    sunlike: tuple[float, ...]  # typical coefficients

    def __reduce__(self) -> tuple[Callable[[str], "Law"], tuple[str]]:
        """By name, so that a sampler can send a likelihood to other processes."""
        return law_named, (self.name,)


def _four_parameter_is_physical(c1: Values, c2: Values, c3: Values, c4: Values) -> Values:
    """In s = √μ the slope dI/ds is a cubic: test it at both ends and at its one minimum."""
    with np.errstate(divide="ignore", invalid="ignore"):
        least = np.divide(-2 * c2, 3 * c3 + np.sqrt(9 * c3**2 - 24 * c2 * c4))
        least = np.where(c2 == 0, np.divide(-c3, 2 * c4), least)
    s = np.clip(np.nan_to_num(least), 0, 1)
    slope = c1 + s * (2 * c2 + s * (3 * c3 + s * 4 * c4))
    at_centre = c1 + 2 * c2 + 3 * c3 + 4 * c4
    return (c1 >= 0) & (slope >= 0) & (at_centre >= 0) & (c1 + c2 + c3 + c4 < 1)


LAWS = {
    law.name: law
    for law in (
        Law(
            "sing",
            ("c2", "c3", "c4"),
            lambda c2, c3, c4: (0.0, c2, c3, c4, 0.0, 0.0),
            physical.is_physical,
            (1.4, -1.1, 0.4),
        ),
        Law(
            "linear",
            ("u",),
            lambda u: (0.0, u, 0.0, 0.0, 0.0, 0.0),
            lambda u: (u >= 0) & (u <= 1),
            (0.6,),
        ),
        Law(
            "quadratic",
            ("u1", "u2"),
            lambda u1, u2: (0.0, u1 + 2 * u2, 0.0, -u2, 0.0, 0.0),
            lambda u1, u2: (u1 >= 0) & (u1 + 2 * u2 >= 0) & (u1 + u2 <= 1),
            (0.4, 0.25),
        ),
        Law(
            "square-root",
            ("s1", "s2"),
            lambda s1, s2: (s2, s1, 0.0, 0.0, 0.0, 0.0),
            lambda s1, s2: (s2 >= 0) & (2 * s1 + s2 >= 0) & (s1 + s2 <= 1),
            (0.15, 0.6),
        ),
        Law(
            "power-2",
            ("c", "exponent"),
            lambda c, exponent: (0.0, 0.0, 0.0, 0.0, c, exponent),
            lambda c, exponent: (c >= 0) & (c <= 1) & (exponent > 0),
            (0.72, 0.65),
        ),
        Law(
            "four-parameter",
            ("c1", "c2", "c3", "c4"),
            lambda c1, c2, c3, c4: (c1, c2, c3, c4, 0.0, 0.0),
            _four_parameter_is_physical,
            (0.5, -0.1, 0.7, -0.35),
        ),
    )
}


def law_named(name: str) -> Law:
    """The law of this name."""
    if name not in LAWS:
        raise InputError(f"There is no limb-darkening law '{name}'. {suggest(name, LAWS)}")
    return LAWS[name]


def total_flux(terms: tuple[Values, ...]) -> Values:
    """The flux of a star with these terms, over that of a uniform disk."""
    c1, c2, c3, c4, c, exponent = terms
    return 1 - c1 / 5 - c2 / 3 - 3 * c3 / 7 - c4 / 2 - c * exponent / (exponent + 2)
