"""Checking a document against the schema, with messages that say what to change."""

import os
import re
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from transitfit3.config.document import Document
from transitfit3.config.named_planets import with_named_planets
from transitfit3.config.schema import TABLE_NAMES, Config
from transitfit3.support import files
from transitfit3.support.errors import InputError, Key, concerning, nearest, suggest

Model = TypeVar("Model", bound=BaseModel)
AnyConfig = TypeVar("AnyConfig", bound=Config)


def validate(document: Document, model: type[Model]) -> Model:
    """Check a document against a pydantic model, and return it as an instance of that.

    One InputError reports all of its faults, up to 20, each with its file and line.
    """
    if not isinstance(document.data, dict):
        raise InputError(
            f"{document.path}: not a config, which has keys such as 'lightcurves:' and 'planets:'."
            " Write one with 'transitfit3 init FILE'."
        )
    try:
        return model.model_validate(document.data)
    except ValidationError as error:
        faults: dict[Key, str] = {}
        misspelt = set()
        # An unknown key comes first: a misspelling is also why another key is missing.
        for fault in sorted(error.errors(), key=lambda f: f["type"] != "extra_forbidden"):
            key, section = _locate(model, fault["loc"])
            if fault["type"] == "extra_forbidden":
                misspelt.add((*key[:-1], nearest(str(key[-1]), section.model_fields)))
            if not (fault["type"] == "missing" and key in misspelt):
                faults.setdefault(key, _explain(fault, key, section))
        lines = [f"{document.place(key) or 'settings'}: {text}" for key, text in faults.items()]
        raise InputError("\n".join(lines[:20])) from None


def load(document: Document) -> Config:
    """Check a document as the config of a fit, make its paths absolute and expand its globs."""
    return load_as(document, Config)


def load_as(document: Document, model: type[AnyConfig]) -> AnyConfig:
    """Check a document as `Config` or a subclass, make its paths absolute and expand its globs."""
    config = validate(with_named_planets(document), model)
    config.catalogue = None  # all that it gave is now stated
    with document.placing_errors():
        for index, entry in enumerate(config.lightcurves):
            with concerning("lightcurves", index, "path"):
                entry.path = _resolve_paths(entry.path, document.folder)
        for index, given in enumerate(config.radial_velocities or ()):
            with concerning("radial_velocities", index, "path"):
                given.path = _resolve_paths(given.path, document.folder)
        for index, planet in enumerate(config.planets):
            if planet.mid_times:
                with concerning("planets", index, "mid_times"):
                    planet.mid_times.path = _resolve_paths(planet.mid_times.path, document.folder)
        for choice in (config.limb_darkening, *config.limb_darkening.bands.values()):
            with concerning("limb_darkening", "table"):
                choice.table = choice.table and _resolve_table(choice.table, document.folder)
        if config.spectrum and (table := config.spectrum.table):
            with concerning("spectrum", "table"):
                config.spectrum.table = str(files.find(table, document.folder)[0].resolve())
    if config.output:
        config.output = os.path.normpath(document.folder / files.at_home(config.output))
    return config


def _resolve_paths(patterns: list[str], folder: Path) -> list[str]:
    """The absolute path of each file that some paths or globs name."""
    return [str(path.resolve()) for text in patterns for path in files.find(text, folder)]


def _resolve_table(text: str, folder: Path) -> str:
    """The name of a table that ships, or else the path of a file."""
    try:
        return str(files.find(text, folder)[0].resolve())
    except InputError:
        if text.lower() in TABLE_NAMES:
            return text.lower()
        if re.fullmatch(r"[\w -]+", text):
            raise InputError(f"there is no table '{text}'. {suggest(text, TABLE_NAMES)}") from None
        raise


def section_in(annotation: Any) -> type[BaseModel] | None:
    """The pydantic model that a field's annotation holds, alone or in a container, or None."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)


def _locate(model: type[BaseModel], location: Key) -> tuple[Key, type[BaseModel]]:
    """The user's part of pydantic's location, and the section that its last name belongs to."""
    section, inner = model, section_in(model)
    keyed = False
    for depth, part in enumerate(location):
        if isinstance(part, int) or keyed:
            keyed = False
        elif inner is None:  # what follows names the branches of a union
            return location[:depth], section
        else:
            section, known = inner, inner.model_fields.get(part)
            inner = section_in(known.annotation) if known else None
            keyed = known is not None and isinstance(known.default, dict)
    return location, section


def _explain(fault: Any, key: Key, section: type[BaseModel]) -> str:
    """Reword one of pydantic's errors, about the setting `key` of `section`, for the user."""
    kind, given = fault["type"], fault["input"]
    if kind == "extra_forbidden" and given is None and str(key[-1])[:1].isdigit():
        return f"stray '{key[-1]}'. Use a decimal point, not a comma, and put pairs in [ ]."
    if kind == "extra_forbidden":
        names = [name for name, field in section.model_fields.items() if not field.exclude]
        return f"unknown key '{key[-1]}'. {suggest(str(key[-1]), names)}"
    if kind == "missing":
        pair = isinstance(key[-1], int)
        return "needs two numbers, as in [1, 2]." if pair else f"'{key[-1]}' is missing. Add it."
    if kind in ("too_short", "too_long", "tuple_type") and key[-1] == "normal":
        return (
            "needs two numbers with decimal points, as in [1.5, 0.2], or three for unequal errors,"
            f" not {given!r:.60}."
        )
    if kind in ("too_long", "tuple_type") and key[-1] not in ("planets", "lightcurves"):
        return f"needs two numbers with decimal points, as in [1.5, 2], not {given!r:.60}."
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", fault["ctx"]["expected"])
        return f"'{given}' is not allowed. {suggest(str(given), choices)}"
    if kind == "value_error":
        return f"{fault['ctx']['error']}."
    if kind in ("float_parsing", "int_parsing"):
        cure = "Use a decimal point, not a comma." if "," in str(given) else "Write digits alone."
        return f"'{given}' is not a {'whole ' if kind == 'int_parsing' else ''}number. {cure}"
    if kind in ("model_type", "dict_type"):
        return f"expected 'key: value' lines here, not {given!r:.60}. Check the indentation."
    return f"{fault['msg'].replace('Input', 'the value')}, but it is {given!r:.60}."
