"""What the lines above a text table state, as AAVSO, ETD, HOPS, ExoClock and KASOC write them."""

import re
from contextlib import suppress
from pathlib import Path

from transitfit3.readers import missions, names, time_systems
from transitfit3.readers.cells import to_number
from transitfit3.readers.sheet import Sheet
from transitfit3.readers.time_systems import TimeSystem
from transitfit3.support import files
from transitfit3.support.units import SPEEDS, factor, sexagesimal

_ABOUT_TIME = re.compile(
    r"(?i)(times?|date)[ _]?(type|sys(tem)?|units?|stamps?|format)? *(=|:|is |are |in )"
)
#: "key = value" or "key: value", of which a line may have several.
_PAIR = re.compile(r"(?:^|, *)([A-Za-z][\w ()]*?) *[=:] *([^,]*)")
#: A card of a FITS header: its keyword, and its text or its number.
_CARD = re.compile(r"([A-Z][A-Z0-9_-]{0,7}) *= *(?:'([^']*)'|([-+.\deE]+)) *(?:/.*)?")
_ARCHIVE_FILTER = re.compile(r'\\TIME_SERIES_DATA_FILTER *= *"(?!Unknown)([^"(]*[^"( ])')
_EXPOSURES = "exposuretime", "exposuretimeinseconds", "exposure", "exptime"
_VELOCITY_UNITS = "valueunits", "rvunits", "rvunit", "velocityunits", "units", "unit"
_FRAMES = {"geocentric": "JD", "heliocentric": "HJD", "barycentric": "BJD"}
_HOPS_FILE_NAME = re.compile(r"PHOTOMETRY_(APERTURE|GAUSS)\.txt", re.IGNORECASE)


def read(sheet: Sheet, preamble: list[str]) -> None:
    """Fill in a sheet from `preamble`, the lines above its table.

    They may give the time system, band, exposure, star and kind of brightness.
    """
    comments = [line[:500].strip('#\\%/ \t,;"') for line in preamble]
    cards = filter(None, map(_CARD.fullmatch, comments))
    header = {card[1]: to_number(card[3]) if card[3] else card[2].strip() for card in cards}
    if "TELESCOP" in header:  # as in MAST's text files
        missions.describe(sheet, header)
        comments = [line for line in comments if not _CARD.fullmatch(line)]
    stated = {names.stem(k): v.strip() for line in comments for k, v in _PAIR.findall(line)}
    systems = {time_systems.parse(line) for line in comments if _ABOUT_TIME.match(line)} - {None}
    if frame := _FRAMES.get(stated.get("jd", "").lower()):  # as C-Munipack and ETD have it
        sheet.time_system, sheet.overrules_name = TimeSystem(frame, None), True
    if len(systems) == 1:
        sheet.time_system = systems.pop()
    if stamp := re.fullmatch(r"(?:exposure[ -])?(start|end)", stated.get("timestamp", "").lower()):
        sheet.timestamp = stamp[1]
    sheet.band = stated.get("filter") or _archive_filter(preamble) or sheet.band
    _about_velocities(sheet, {key: value.strip("'\" ") for key, value in stated.items()})
    sheet.telescope = stated.get("telescope") or sheet.telescope
    sheet.target = stated.get("starname") or stated.get("starid", "").strip('"') or sheet.target
    seconds = (to_number(stated.get(key, "").removesuffix("s")) for key in _EXPOSURES)
    sheet.exposure = next((value for value in seconds if value and value > 0), sheet.exposure)
    if re.match("d?mag", stated.get("measurementtype", stated.get("fluxformat", "")).lower()):
        sheet.brightness = "magnitude"
    with suppress(KeyError, ValueError):
        sheet.star |= {"ra": 15 * sexagesimal(stated["ra"]), "dec": sexagesimal(stated["dec"])}
    if any(line.startswith("|") for line in preamble):
        sheet.format = "IPAC"
    if any(comment.lower().startswith("kepler asteroseismic") for comment in comments):
        sheet.format, sheet.mission, sheet.band = "KASOC", "kepler", "kepler"
    if stated.get("type", "").upper() == "EXOPLANET":
        sheet.format, sheet.brightness = "AAVSO", sheet.brightness or "flux"
        _doubt_filter(sheet, stated)


def _about_velocities(sheet: Sheet, stated: dict[str, str]) -> None:
    """Take velocities' instrument, unit and time system, as the Exoplanet Archive has them."""
    sheet.instrument = stated.get("instrument") or None
    units = (stated.get(key, "") for key in _VELOCITY_UNITS)
    sheet.velocity_unit = next((unit for unit in units if factor(unit, SPEEDS)), None)
    system = time_systems.parse(stated.get("timereferenceframe", ""))
    if system and names.first_of(names.VELOCITY, sheet.columns):
        sheet.time_system, sheet.overrules_name = system, True  # its column may be called JD


def _archive_filter(preamble: list[str]) -> str | None:
    """The filter in a header of the NASA Exoplanet Archive: '970.8nm' of '970.8nm (HST STIS)'."""
    return next((found[1] for line in preamble if (found := _ARCHIVE_FILTER.match(line))), None)


def _doubt_filter(sheet: Sheet, stated: dict[str, str]) -> None:
    """Note a space telescope that the comments name: the AAVSO has no code for its band."""
    about = " ".join(stated.get(key, "") for key in ("obscode", "secondaryobscodes", "notes"))
    named = re.search(r"\b(TESS|Kepler|K2|CHEOPS)\b", about, re.IGNORECASE)
    if named and sheet.band and sheet.band.lower() != named[1].lower():
        sheet.other_band = named[1].lower()


def read_beside(sheet: Sheet, path: Path) -> None:
    """If a file is HOPS's, whose columns are bare, fill in its sheet from the file beside it."""
    if sheet.named or not _HOPS_FILE_NAME.search(path.name):
        return
    sheet.time_system, sheet.timestamp = TimeSystem("JD", "UTC"), "start"
    if (info := path.with_name("ExoClock_info.txt")).is_file():
        read(sheet, files.decode(files.read_bytes(info, 1 << 20), info)[0].split("\n"))
        sheet.notes.append(f"took the filter, exposure and time system from {info.name}")
    sheet.format = "HOPS"
