"""Which reader a file needs. Its content decides, never its name."""

import re
from hashlib import sha256
from pathlib import Path

from transitfit3.readers import ecsv, fits, text
from transitfit3.readers.sheet import Sheet
from transitfit3.support import files
from transitfit3.support.errors import InputError

LARGEST = 1 << 30
#: Modules with `recognises(content)` and `read(content, source)`, of bytes and of decoded text.
BINARY_READERS = (fits,)
TEXT_READERS = (ecsv,)


def read_sheet(path: Path) -> Sheet:
    """A file's columns and header. Text that no reader recognises is taken as a plain table."""
    content = files.read_bytes(path, LARGEST)
    reader = next((own for own in BINARY_READERS if own.recognises(content)), None)
    sheet = reader.read(content, str(path)) if reader else _from_text(content, path)
    sheet.sha256 = sha256(content).hexdigest()
    return sheet


def _from_text(content: bytes, path: Path) -> Sheet:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(
            f"{path}: this is a spreadsheet or a zip archive. Save it as CSV, or unzip."
        )
    decoded, note = files.decode(content, path)
    if re.match(r"\s*<(!doctype|html|\?xml|head|body)", decoded, re.IGNORECASE):
        raise InputError(
            f"{path}: this is an HTML or XML page, probably the error page of a failed"
            " download. Open it in a browser to see why, and download the light curve again."
        )
    reader = next((own for own in TEXT_READERS if own.recognises(decoded)), text)
    sheet = reader.read(decoded, str(path))
    sheet.notes += [note] if note else []
    return sheet
