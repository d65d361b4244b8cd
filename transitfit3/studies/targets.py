"""The fits of a batch: from configs, from a folder of stars, or from a template and a table."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass, field, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

from transitfit3.catalogue import lookup
from transitfit3.config.document import Document
from transitfit3.readers.time_systems import BKJD
from transitfit3.studies import target_rows
from transitfit3.studies.star_folders import StarFolder, stars_in
from transitfit3.studies.target_rows import KOI, Row
from transitfit3.support import files
from transitfit3.support.errors import InputError, suggest
from transitfit3.support.log import Log, logger

#: Matches {column} or {column:09d} in a template.
_PLACEHOLDER = re.compile(r"\{(\w+)(?::0(\d{1,2})d?)?\}")
#: The columns that name a planet or its star. In a path they stand for the star's first row.
_NAMING = "name", "kepoi_name", "star", "kepid"
#: A star's config: its file, a template that has been filled in, or the folder to draft one for.
Source = Path | Document | StarFolder


@dataclass
class Target:
    """One star of a batch: the config of its fit, or the reason that none could be made."""

    name: str
    source: Source
    planets: list[str] = field(default_factory=list)  # their names, where a table gives them
    fault: str | None = None  # what is wrong with its rows of the table, if anything

    @property
    def folder(self) -> str:
        """The name of the star's subfolder, which is safe on any system.

        If the star's name had to be changed for that, a digest is added to keep it unique.
        """
        safe = re.sub(r"[^a-z0-9_-]+", "-", self.name.lower())[:60]
        return safe if safe == self.name else f"{safe}-{sha256(self.name.encode()).hexdigest()[:6]}"

    def digest(self) -> str:
        """A digest of the star's config as it is written. It is empty if that cannot be read."""
        try:
            is_drafted = isinstance(self.source, StarFolder)
            written = self.source if is_drafted else config_of(self.source, Log(quiet=True)).data
        except InputError:
            return ""
        return sha256(repr(written).encode()).hexdigest()[:16]


def config_of(source: Source, log: Log) -> Document:
    """A star's settings. If they have to be drafted, the log says how."""
    if isinstance(source, StarFolder):
        return source.config(log)
    return Document.read(source) if isinstance(source, Path) else source


def from_folder(folder: Path, output: Path, catalogue: Path | None) -> list[Target]:
    """Make a target of each folder in this one. `catalogue` is a newer copy's, if there is one."""
    return [Target(*star) for star in stars_in(folder, output, catalogue).items()]


def from_configs(paths: list[Path]) -> list[Target]:
    """Make a target of each config, named after its file and, if need be, its folders."""
    paths = list(dict.fromkeys(path.resolve() for path in paths))
    depth = 1
    while len({path.with_suffix("").parts[-depth:] for path in paths}) < len(paths) and depth < 8:
        depth += 1
    return [Target("-".join(path.with_suffix("").parts[-depth:]), path) for path in paths]


def from_table(template: Document, path: Path, catalogue: Path | None = None) -> list[Target]:
    """Make a target of each star in the table at `path`, by filling in the template config.

    The table has a row for each planet. Rows with the same star are the planets of one fit. A row
    that lacks its ephemeris is looked up, in the template's catalogue or else in the one given.
    """
    if not isinstance(template.data, dict):
        raise InputError(
            f"{template.path}: not a config. A template needs at least 'lightcurves:'."
        )
    if catalogue and not template.data.get("catalogue"):
        template = replace(template, data=template.data | {"catalogue": str(catalogue)})
    newer = template.data.get("catalogue")
    listed = lookup.load(template.folder / files.at_home(str(newer)) if newer else None)
    stars = defaultdict(list)
    for row in target_rows.read(path, _columns_in(template.data)):
        for own in _with_star(row, listed):
            stars[_identity(own.cells.get("star") or own.name)].append(own)
    targets = []
    for rows in stars.values():
        star, *others = dict.fromkeys(row.cells.get("star") or row.name for row in rows)
        if others:
            logger.info("%s and %s are taken as one star.", star, ", ".join(others))
        target = Target(star, template, list(dict.fromkeys(row.name for row in rows)))
        try:
            for row in rows:
                _check_can_be_looked_up(row, listed)
            settings = _settings(template.data, star, rows)
        except InputError as error:
            target.fault = f"{path}: {error}"
        else:
            target.source = replace(template, data=settings)
            target.planets = [planet["name"] for planet in settings["planets"]]
        targets.append(target)
    return targets


def _with_star(row: Row, catalogue: lookup.Catalogue) -> list[Row]:
    """A row that has its ephemeris, as it is. Any other, once for each planet that its name means.

    Those rows name their star, so that one star's planets are fitted together.
    """
    if not row.lacks or not (planets := catalogue.named(row.name)):
        return [row]
    star = row.cells.get("star") or planets[0].star
    return [replace(row, cells=row.cells | {"name": p.name, "star": star}) for p in planets]


def _check_can_be_looked_up(row: Row, catalogue: lookup.Catalogue) -> None:
    if row.lacks:
        try:
            catalogue.planet(row.name)
        except InputError as error:
            raise InputError(f"{row.name} has no {' or '.join(row.lacks)}. {error}") from None


def _identity(name: str) -> str:
    """What the spellings of one name share: 'WASP-4', 'wasp 4' and 'Wasp4' give the same.

    It is stricter than the catalogue's, as a table may hold both 'BD+20 594' and 'BD-20 594'.
    """
    plain = re.sub(r"[\s_‐‑–−-]+", "-", unicodedata.normalize("NFKC", name).casefold())
    return re.sub(r"(?<!\d)-|-(?!\d)", "", plain)


def _settings(template: dict[str, Any], star: str, rows: list[Row]) -> dict[str, Any]:
    """Make a star's config from the template and the rows of its planets."""
    settings = _fill_in(template, rows[0].cells)
    measured = {key: _of_star(star, rows, key) for key in ("teff", "logg", "feh", "radius")}
    known = {key: prior for key, prior in measured.items() if prior is not None}
    shared = template.get("planets") or {}
    shared = shared[0] if isinstance(shared, list) else shared
    stated_star = settings.get("star") or {}
    if not (isinstance(shared, dict) and isinstance(stated_star, dict)):
        raise InputError("the template's planets and star must hold 'key: value' lines.")
    return settings | {
        "name": star,
        "lightcurves": _lightcurves(template.get("lightcurves") or {}, star, rows),
        "star": stated_star | known,
        "planets": _distinct([_planet(row, _fill_in(shared, row.cells)) for row in rows]),
    }


def _lightcurves(stated: Any, star: str, rows: list[Row]) -> list[Any]:
    """The template's light curves, each once for every path or target that a star's rows give."""
    naming = {key: rows[0].cells[key] for key in _NAMING if key in rows[0].cells}
    cells = [row.cells | naming for row in rows]
    entries: list[Any] = []
    for entry in stated if isinstance(stated, list) else [stated]:
        source = _source(entry)
        whole = [row for row in cells if all(map(row.get, _columns_in(source)))] or cells[:1]
        own = [_fill_in(entry, row) for row in whole]
        if isinstance(entry, dict) and not source:
            listed = [
                {key: row[key] for key in ("path", "target") if row.get(key)} for row in cells
            ]
            default = {"target": f"KIC {star}" if "kepid" in naming else star}
            own = [mine | one for mine, one in zip(own, listed, strict=True) if one] or [
                own[0] | default
            ]
        by_source: dict[str, Any] = {}
        for one in own:
            is_download = isinstance(one, dict) and "path" not in one
            by_source.setdefault((_identity if is_download else str)(str(_source(one))), one)
        first, *others = by_source.values()
        entries.append(first)
        for number, one in enumerate(others, 2):
            has_same_name = isinstance(one, dict) and one.get("name", "") == first.get("name")
            entries.append(one | {"name": f"{one['name']}-{number}"} if has_same_name else one)
    return entries


def _source(entry: Any) -> Any:
    """The part of a light curve's settings that says where its data are."""
    if not isinstance(entry, dict):
        return entry
    return {key: entry[key] for key in ("path", "target") if key in entry}


def _distinct(planets: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each planet once, though it may have a row for each of its light curves."""
    kept: list[dict[str, Any]] = []
    for planet in planets:
        if any(_what(other) == _what(planet) for other in kept):
            continue
        if _identity(planet["name"]) in (_identity(other["name"]) for other in kept):
            raise InputError(
                f"{planet['name']} has two rows that differ in period or t0. Make them agree, or"
                " give each planet its own name, and both the same 'star'."
            )
        kept.append(planet)
    return kept


def _what(planet: dict[str, Any]) -> tuple[Any, ...]:
    """What tells one planet from another: its ephemeris, or else its name."""
    ephemeris = planet.get("period"), planet.get("t0")
    return ephemeris if None not in ephemeris else (planet["name"], *ephemeris)


def _planet(row: Row, shared: dict[str, Any]) -> dict[str, Any]:
    """Make a planet's settings from its row, and from the template's planet, `shared`.

    The row's values are starts. The template's priors replace them, except on the period and t0.
    """
    values = {
        key: row.number(key) for key in ("period", "t0", "duration", "radius_ratio", "impact")
    }
    if (epoch := row.number("koi_time0bk")) is not None:
        values["t0"] = epoch + BKJD
    if hours := row.number("koi_duration"):
        values["duration"] = hours / 24
    shared = {key: value for key, value in shared.items() if key not in ("period", "t0")}
    if "a_over_rstar" in shared:
        del values["duration"]
    starts = {key: value for key, value in values.items() if value is not None}
    priors = {k: v for k, v in shared.items() if isinstance(v, dict)}
    return shared | starts | priors | {"name": row.name}


def _of_star(star: str, rows: list[Row], key: str) -> Any:
    """A stellar value, from the first of the star's rows that has it, or else None."""
    given = [value for row in rows if (value := _measured(row, key)) is not None]
    if any(value != given[0] for value in given):
        logger.info("The rows of %s differ in %s, so the first is used.", star, key)
    return given[0] if given else None


def _measured(row: Row, key: str) -> Any:
    """A row's stellar value, as a Gaussian prior if the table has its errors."""
    koi_name = next(name for name, ours in KOI.items() if ours == key)
    columns = f"{key}_err", f"{koi_name}_err1", f"{koi_name}_err2"
    errors = [abs(error) for column in columns if (error := row.number(column))]
    value = row.number(key)
    return {"normal": [value, sum(errors) / len(errors)]} if errors and value is not None else value


def _columns_in(template: Any) -> set[str]:
    """The columns that some of a template names, in lower case."""
    return {name.lower() for name, _ in _PLACEHOLDER.findall(str(template))}


def _fill_in(value: Any, row: dict[str, str]) -> Any:
    """Text with each {column}, or {column:09d} for leading zeros, replaced by the row's cell."""

    def cell(match: re.Match[str]) -> str:
        if match[1].lower() not in row:
            raise InputError(f"the template names a column '{match[1]}'. {suggest(match[1], row)}")
        return row[match[1].lower()].zfill(int(match[2] or 0))

    if isinstance(value, dict):
        return {key: _fill_in(item, row) for key, item in value.items()}
    if isinstance(value, list):
        return [_fill_in(item, row) for item in value]
    return _PLACEHOLDER.sub(cell, value) if isinstance(value, str) else value
