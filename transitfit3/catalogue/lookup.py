"""Finding a star or a planet in the catalogue, by its name or its position."""

import math
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from pathlib import Path

from transitfit3.catalogue import names, tepcat
from transitfit3.catalogue.tepcat import ListedPlanet
from transitfit3.support.errors import InputError

#: So many of the nearest names are offered for one that is unknown.
_OFFERED = 4


@dataclass(frozen=True)
class Catalogue:
    """The known transiting planets. Get one with `load`."""

    title: str  # says which copy this is
    stars: dict[str, list[ListedPlanet]]  # each star's planets, by the `identity` of its name

    def named(self, name: str) -> list[ListedPlanet]:
        """The planet of this name, or all the planets of the star of this name, or none."""
        for star, letter in names.readings(name):
            if found := [p for p in self.stars.get(star, ()) if letter in ("", p.letter)]:
                return found
        return []

    def require(self, name: str) -> list[ListedPlanet]:
        """What `named` gives; but an unknown name is an InputError, which offers the nearest."""
        if not (found := self.named(name)):
            raise InputError(
                f"'{name}' is not in {self.title}. {self._offer(name)}For a planet that it lacks,"
                " give the period and t0."
            )
        if found[0].is_circumbinary:
            raise InputError(
                f"{found[0].name} orbits two stars, so its transits keep to no period and have no"
                " one shape. To fit one of them even so, give a period and a t0."
            )
        return found

    def planet(self, name: str) -> ListedPlanet:
        """The one planet that a name stands for, or else an InputError."""
        first, *others = self.require(name)
        if others:
            listed = ", ".join(planet.name for planet in (first, *others))
            raise InputError(f"{first.star} has several planets. Give an entry for each: {listed}.")
        return first

    def system_of(self, planet: ListedPlanet) -> list[ListedPlanet]:
        """All the planets of a planet's star."""
        return self.stars[names.identity(planet.star)]

    def nearest(self, ra: float, dec: float) -> tuple[list[ListedPlanet], float]:
        """The planets of the star nearest to a position, and how far it is in arcseconds."""
        planets = min(self.stars.values(), key=lambda p: separation(p[0].ra, p[0].dec, ra, dec))
        return planets, separation(planets[0].ra, planets[0].dec, ra, dec)

    def _offer(self, name: str) -> str:
        """A sentence with the planets of a known star, or else with the nearest names."""
        known = next((self.stars[s] for s, _ in names.readings(name) if s in self.stars), None)
        if known:
            return f"Of {known[0].star}'s planets it has {', '.join(p.name for p in known)}. "
        planets = {names.identity(p.name): p.name for star in self.stars.values() for p in star}
        close = get_close_matches(names.identity(name)[:60], planets, _OFFERED)
        return f"The nearest names are {', '.join(map(planets.__getitem__, close))}. " * bool(close)


def load(folder: Path | None = None) -> Catalogue:
    """The catalogue in a folder of TEPCat's files, or by default the copy that ships."""
    return Catalogue(f"TEPCat in {folder}", tepcat.read(folder)) if folder else _shipped()


@cache
def _shipped() -> Catalogue:
    return Catalogue(tepcat.SHIPPED_TITLE, tepcat.read(tepcat.SHIPPED))


def separation(ra: float, dec: float, other_ra: float, other_dec: float) -> float:
    """The angle in arcseconds between two positions that are given in degrees."""
    across, up, one, other = map(math.radians, (ra - other_ra, dec - other_dec, dec, other_dec))
    haversine = math.sin(up / 2) ** 2 + math.cos(one) * math.cos(other) * math.sin(across / 2) ** 2
    return 3600 * math.degrees(2 * math.asin(math.sqrt(min(haversine, 1))))
