"""Planets that a config gives by name: filling in their settings, and their star's, from TEPCat.

What is filled in is what a user could have written. So config.resolved.yaml needs no catalogue.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from transitfit3.catalogue import lookup
from transitfit3.catalogue.lookup import Catalogue
from transitfit3.catalogue.tepcat import ListedPlanet, Measurement
from transitfit3.config.document import Document
from transitfit3.parameters.prior import Prior
from transitfit3.parameters.star import SOLAR_DENSITY
from transitfit3.support import files
from transitfit3.support.errors import InputError, concerning
from transitfit3.support.sections import Name, Section

#: Jupiter's equatorial radius over the Sun's, by the IAU's nominal values.
_JUPITER = 71_492 / 695_700
_EPHEMERIS, _ENTRY = ("period", "t0"), "catalogue_entry"


class CatalogueEntry(Section):
    """The record of a planet's values in the catalogue. The fit does not use them."""

    name: Name
    """The planet's name there."""
    source: str
    """Which copy of the catalogue it was."""
    planet: dict[str, Prior] = {}
    """Its values, by their names in the results. A bare number has no error."""
    star: dict[str, Prior] = {}
    """Its star's."""
    siblings: list[Name] = []
    """The star's other transiting planets."""
    gave_t0: bool = False
    """Whether the planet's t0 is still the catalogue's, for a fit to move into the data."""


def with_named_planets(document: Document) -> Document:
    """The settings with the catalogue's values for each planet that has a name but no ephemeris.

    Whatever they state is kept. Anything that is malformed is left for the schema to report.
    """
    settings = _lowered(document.data)
    if not isinstance(settings, dict) or not settings.get("planets"):
        return document
    given = settings["planets"] if isinstance(settings["planets"], list) else [settings["planets"]]
    planets = [_lowered({"name": p} if isinstance(p, str) else p) for p in given]
    folder = settings.pop("catalogue", None)
    if not any(map(_name_to_look_up, planets)):
        return document
    with document.placing_errors():
        with concerning("catalogue"):
            if not isinstance(folder, str | Path | None):
                raise InputError("give the path of one folder.")
            catalogue = lookup.load(document.folder / files.at_home(folder) if folder else None)
        found: list[ListedPlanet] = []
        for index, planet in enumerate(planets):
            if name := _name_to_look_up(planet):
                with concerning("planets", index, _ENTRY if planet.get(_ENTRY) else "name"):
                    found.append(_of_one_star(catalogue.planet(name), found))
                planets[index] = _filled(planet, found[-1], catalogue)
    star = _lowered(settings.get("star") or {})
    if isinstance(star, dict):
        settings["star"] = star_settings(found[0], star)
    title = found[0].name if len(planets) == 1 else found[0].star
    return replace(document, data={"name": title} | settings | {"planets": planets})


def star_settings(planet: ListedPlanet, stated: dict[str, Any]) -> dict[str, Any]:
    """A star's settings: those `stated`, and in their gaps the catalogue's values as priors.

    A radius would set the density together with a stated mass, so it is then left out.
    """
    keys = "teff", "logg", "feh", *(() if "mass" in stated else ("radius",))
    known = {key: _as_prior(planet.values[key]) for key in keys if key in planet.values}
    if not stated.keys() & {"ra", "dec"}:
        known |= {"ra": round(planet.ra, 6), "dec": round(planet.dec, 6)}
    return known | stated


def _lowered(section: Any) -> Any:
    """A copy of a section with its keys in lower case, and without its empty values."""
    if not isinstance(section, dict):
        return section
    return {str(k).strip().lower(): value for k, value in section.items() if value is not None}


def _name_to_look_up(planet: Any) -> str | None:
    """The name under which a planet's settings ask for the catalogue, if they do.

    A single letter names a planet only within its system.
    """
    if not isinstance(planet, dict):
        return None
    if isinstance(entry := planet.get(_ENTRY), str):
        return entry
    name = planet.get("name")
    is_wanted = isinstance(name, str) and len(name.strip()) > 1 and not entry
    return name if is_wanted and not all(key in planet for key in _EPHEMERIS) else None


def _of_one_star(planet: ListedPlanet, earlier: list[ListedPlanet]) -> ListedPlanet:
    if planet in earlier:
        raise InputError(f"{planet.name} is listed twice. Keep one entry.")
    if earlier and earlier[0].star != planet.star:
        raise InputError(
            f"{planet.name} and {earlier[0].name} orbit different stars, and a fit is of one star."
            " Give each its own config, or use 'transitfit3 batch'."
        )
    return planet


def _filled(stated: dict[str, Any], planet: ListedPlanet, catalogue: Catalogue) -> dict[str, Any]:
    """A planet's settings. Its results go under its letter, unless it has a name of its own."""
    starts = {key: planet.values[key].value for key in _EPHEMERIS}
    name = stated.get("name") if stated.get(_ENTRY) else None
    entry = _entry(planet, catalogue) | {"gave_t0": "t0" not in stated}
    return starts | stated | {"name": name or planet.letter, _ENTRY: entry}


def _entry(planet: ListedPlanet, catalogue: Catalogue) -> dict[str, Any]:
    """The settings of a `CatalogueEntry`."""
    values = planet.values
    shown = {key: values[key] for key in (*_EPHEMERIS, "duration") if key in values}
    if "planet_radius" in values:
        shown["radius_jupiter"] = values["planet_radius"]
        if "radius" in values:  # the two radii's errors go together, so their ratio's is unknown
            ratio = _JUPITER * values["planet_radius"].value / values["radius"].value
            shown["radius_ratio"] = Measurement(float(f"{ratio:.3g}"))
    if "density" in values:
        shown["stellar_density"] = Measurement(
            *(float(f"{SOLAR_DENSITY * number:.4g}") for number in values["density"])
        )
    return {
        "name": planet.name,
        "source": catalogue.title,
        "planet": {key: _as_prior(value) for key, value in shown.items()},
        "star": star_settings(planet, {}),
        "siblings": [other.name for other in catalogue.system_of(planet) if other is not planet],
    }


def _as_prior(measured: Measurement) -> Any:
    """A normal prior, with unequal errors if need be; or a bare number if it has no errors."""
    if not measured.above:
        return measured.value
    return {"normal": [*measured[: 2 if measured.below == measured.above else 3]]}
