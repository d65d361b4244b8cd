"""What a fit says of the planets that came from the catalogue."""

from collections.abc import Iterable

from transitfit3.catalogue.lookup import separation
from transitfit3.config.schema import Config
from transitfit3.lightcurves.observations import Observations
from transitfit3.readers.sheet import Sheet
from transitfit3.support.log import Log

#: Arcseconds from the named star beyond which a file is of another. A mission gives the star's
#: own position; any other header may give only where the telescope pointed.
_OF_MISSIONS, _OF_OTHERS = 8, 1800


def report_catalogue(config: Config, data: Observations, log: Log) -> None:
    """Say what was taken from the catalogue, and warn if the files are of another star."""
    entries = {p.name: p.catalogue_entry for p in config.planets if p.catalogue_entry}
    if not entries:
        return
    first = next(iter(entries.values()))
    which = ", ".join(f"planet {name} is {entry.name}" for name, entry in entries.items())
    log.note(
        f"In {first.source}, {which}. Its values fill the gaps in the config: the ephemeris as a"
        " start, and the star's with their errors."
    )
    named = {entry.name for entry in entries.values()}
    left = [name for name in first.siblings if name not in named]
    if left and len(config.planets) <= len(first.siblings):
        log.note(f"The star also has {', '.join(left)}, whose transits are not in the model.")
    position = [first.star[key].guess for key in ("ra", "dec") if key in first.star]
    sheets = [curve.sheet for curve in data.curves]
    if len(position) == 2 and (elsewhere := first_elsewhere(sheets, *position)):
        log.warn(
            f"These may not be light curves of {first.name}: {elsewhere}. The catalogue's values"
            " would then be another star's. Check the name and the files."
        )


def first_elsewhere(sheets: Iterable[Sheet], ra: float, dec: float) -> str | None:
    """A clause on the first file whose position rules out the star at this one, or None."""
    for sheet in sheets:
        if sheet.position:
            apart = separation(ra, dec, *sheet.position)
            if apart > (_OF_MISSIONS if sheet.mission else _OF_OTHERS):
                return f"the position in {sheet.source} is {apart:,.0f} arcsec away"
    return None
