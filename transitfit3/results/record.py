"""A finished fit as plain data, and the files that hold it."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import yaml
from astropy.table import Table

from transitfit3.config.document import to_yaml
from transitfit3.results import checkpoint
from transitfit3.sampling.chain import Chain
from transitfit3.support import files
from transitfit3.support.errors import InputError

FORMAT_VERSION = 1
SUMMARY, CONFIG = "summary.json", "config.resolved.yaml"
TABLES = "posterior", "lightcurve", "transits", "profiles"


@dataclass(repr=False)
class Record:
    """All that the figures and reports are made from."""

    summary: dict[str, Any]
    posterior: Table
    lightcurve: Table
    transits: Table
    profiles: Table
    _chain: Chain
    config: dict[str, Any]

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """The result stored in a folder."""
        folder = Path(folder)
        summary = read_summary(folder)
        try:
            tables = {
                name: Table.read(folder / f"{name}.ecsv", format="ascii.ecsv") for name in TABLES
            }
            config = yaml.safe_load((folder / CONFIG).read_bytes())
            (folder / checkpoint.NAME).stat()
        except (OSError, ValueError, yaml.YAMLError) as error:
            raise InputError(
                f"{folder}: part of the result is missing or damaged ({error}). Restore the file: a"
                " result needs its tables, its config and its chain."
            ) from None
        return cls(summary, **tables, _chain=checkpoint.read(folder)[0], config=config)

    def _write_tables(self, folder: Path) -> None:
        for name in TABLES:
            files.write_table(folder / f"{name}.ecsv", getattr(self, name))

    def _write_summary(self, folder: Path) -> None:
        files.write_json(folder / SUMMARY, self.summary)


def write_config(folder: Path, settings: dict[str, Any]) -> None:
    """Write resolved settings. They name no output, so running them leaves this result alone."""
    kept = {key: value for key, value in settings.items() if key != "output"}
    files.write(
        folder / CONFIG, f"# Every setting of this fit. Run it to repeat the fit.\n{to_yaml(kept)}"
    )


def read_summary(folder: Path) -> dict[str, Any]:
    """A finished result's summary."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        is_newer = summary["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder}: no finished result, as {SUMMARY} is missing or damaged. Check the folder's"
            " name; to finish an interrupted fit, run it again with --resume."
        ) from None
    if is_newer:
        raise InputError(f"{folder}: written by a later release. Upgrade transitfit3 to open it.")
    return summary


def as_json(value: Any) -> Any:
    """A copy made of JSON's own types, with null for what is not a finite number."""
    if isinstance(value, dict):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
