"""astropy's ECSV."""

import re
import warnings
from dataclasses import replace

from astropy.table import Table

from transitfit3.readers.memory import from_memory
from transitfit3.readers.sheet import Sheet
from transitfit3.support.errors import InputError


def recognises(text: str) -> bool:
    """Whether this is ECSV."""
    return bool(re.match(r"\s*# %ECSV", text))


def read(text: str, source: str) -> Sheet:
    """An astropy ECSV file."""
    # These formats of Time exist only once lightkurve is imported, so read their bare numbers.
    own = re.search(r"^#.*\bformat: (bkjd|btjd)\b", text, re.MULTILINE)
    text = text.replace("__serialized_columns__", "serialized_columns") if own else text
    try:
        with warnings.catch_warnings(action="ignore"):
            table = Table.read([line for line in text.split("\n") if line], format="ascii.ecsv")
    except Exception as error:  # the header is YAML, which can fail in many ways
        reason = str(error).partition("\n")[0]
        raise InputError(f"{source}: damaged ECSV ({reason}). Write it again.") from None
    if own:
        table.meta["TIMESYS"] = own[1]
    return replace(from_memory(table, source), format="ECSV")
