"""Light curves that were given from Python, and so are stored with their result."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from astropy.table import Table

from transitfit3.config.document import to_yaml
from transitfit3.support import files

CONFIG = "config.resolved.yaml"

#: By the index of its entry in the config: a table, or the file that was once written of it.
Inputs = Mapping[int, Table | bytes]


def name(index: int) -> str:
    """The file for an entry's data."""
    return f"input-{index + 1}.ecsv"


def content(data: Table | bytes) -> bytes:
    """What that file holds."""
    return data if isinstance(data, bytes) else files.as_ecsv(data).encode()


def stored(folder: Path) -> dict[Path, int]:
    """The files that a folder's fit wrote, with their entries. Users' own have absolute paths."""
    try:
        entries = yaml.safe_load((folder / CONFIG).read_bytes())["lightcurves"]
        paths = [entry.get("path", []) for entry in entries]
        return {folder / p[0]: n for n, p in enumerate(paths) if len(p) == 1 and is_ours(p[0])}
    except (OSError, ValueError, yaml.YAMLError, LookupError, TypeError, AttributeError):
        return {}


def write(folder: Path, settings: dict[str, Any], inputs: Inputs) -> None:
    """Write resolved settings and their data. They name no output, so a run leaves this alone."""
    kept = {key: value for key, value in settings.items() if key != "output"}
    kept["lightcurves"] = [
        entry | {"path": [name(index)]} if index in inputs else entry
        for index, entry in enumerate(settings["lightcurves"])
    ]
    for path in stored(folder).keys() - {folder / name(index) for index in inputs}:
        path.unlink(missing_ok=True)
    for index, data in inputs.items():
        files.write(folder / name(index), content(data))
    files.write(
        folder / CONFIG, f"# Every setting of this fit. Run it to repeat the fit.\n{to_yaml(kept)}"
    )


def is_ours(text: str) -> bool:
    """Whether a file's name is one that `name` gives."""
    return bool(re.fullmatch(r"input-\d+\.ecsv", text))
