"""The files of a result in a folder: which are ours, and how a new set takes their place."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from astropy.table import Table

from transitfit3.config.schema import Config
from transitfit3.readers import memory
from transitfit3.report import OUTPUTS
from transitfit3.results import checkpoint, inputs, record
from transitfit3.support import files, swap
from transitfit3.support.errors import InputError
from transitfit3.support.folder import claimed

#: The summary marks a finished result, so it is deleted first and written last. The config says
#: which inputs are ours, so it outlasts them.
FILES = (
    record.SUMMARY,
    *OUTPUTS,
    *(f"{name}.ecsv" for name in record.TABLES),
    checkpoint.NAME,
    inputs.CONFIG,
)


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Claim a folder, and finish any swap that was cut short in it."""
    with claimed(folder):
        swap.settle(folder, clear, record.SUMMARY)
        yield


def publish(folder: Path) -> None:
    """Put the result in a folder's draft in the place of the folder's own."""
    swap.commit(folder)
    swap.settle(folder, clear, record.SUMMARY)


def clear(folder: Path, but: Collection[str] = ()) -> None:
    """Delete a fit's files, and no others. A config that stays keeps its inputs."""
    own = [] if inputs.CONFIG in but else [path.name for path in inputs.stored(folder)]
    for name in (*FILES[:-1], *own, FILES[-1]):
        if name not in but:
            files.remove(folder / name)


def protect(folder: Path, settings: dict[str, Any], held: inputs.Inputs) -> None:
    """Raise an InputError if this fit's result would replace its input, or a user's own file."""
    stored = inputs.stored(folder)
    ours = {path.resolve() for path in (*stored, *(folder / name for name in FILES))}
    for index, entry in enumerate(settings["lightcurves"]):
        for path in () if index in held else map(Path, entry.get("path", ())):
            if path in ours:
                raise InputError(
                    f"{path}: this input would be replaced by a result. Choose another --output."
                )
    for index, data in held.items():
        path = folder / inputs.name(index)
        if path not in stored and path.exists() and path.read_bytes() != inputs.content(data):
            raise InputError(
                f"{path}: the fit's data would replace this file, which no fit there wrote. Move"
                " it, or choose another folder."
            )


def inputs_of(config: Config) -> inputs.Inputs:
    """Copies of a fit's data from Python, and of those that it reads from an earlier result."""
    found: dict[int, Table | bytes] = {}
    for index, entry in enumerate(config.lightcurves):
        path = Path(entry.path[0]) if len(entry.path) == 1 else None
        if entry.data is not None:
            found[index] = memory.to_table(entry.data)
        elif path and inputs.is_ours(path.name) and path in inputs.stored(path.parent):
            found[index] = files.read_bytes(path, 1 << 30)
    return found
