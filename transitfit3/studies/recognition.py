"""Recognising the star of some light curves in the catalogue, by their position or their names."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from transitfit3.catalogue.lookup import Catalogue
from transitfit3.catalogue.tepcat import ListedPlanet
from transitfit3.fitting.catalogue_notes import first_elsewhere
from transitfit3.readers.sheet import Sheet
from transitfit3.support.log import Log

#: Arcseconds within which a position is the star's own, and within which it is a close neighbour's.
_SAME, _NEIGHBOUR = 2, 60
#: A star's name in a file's name has at most so many words, as 'V1298_Tau_b' has.
_MOST_WORDS = 3


def recognise(
    sheets: Sequence[Sheet], catalogue: Catalogue, log: Log, folder: str | None = None
) -> list[ListedPlanet]:
    """The planets of the star that these files are of, or none if that is unknown or in doubt.

    A position decides if it matches. Failing that a name does: the one in a header, then that of
    any `folder`, then a file's own. No name is believed against a position. The log says why.
    """
    for clues in (_by_position(sheets, catalogue, log), _by_name(sheets, catalogue, folder)):
        found = {planets[0].star: (planets, how) for planets, how in clues}
        if len(found) > 1:
            log.warn(f"The files seem to be of several stars, {', '.join(found)}, so none is used.")
            return []
        for star, (planets, how) in found.items():
            if elsewhere := first_elsewhere(sheets, planets[0].ra, planets[0].dec):
                log.warn(f"The star is not taken as {star}, in spite of {how}: {elsewhere}.")
                return []
            log.note(f"The star is taken as {star}, from {how}. It is in {catalogue.title}.")
            return [] if planets[0].is_circumbinary else planets
    return []


def _by_position(
    sheets: Sequence[Sheet], catalogue: Catalogue, log: Log
) -> Iterator[tuple[list[ListedPlanet], str]]:
    for ra, dec in dict.fromkeys(filter(None, (sheet.position for sheet in sheets))):
        planets, arcseconds = catalogue.nearest(ra, dec)
        if arcseconds <= _SAME:
            yield planets, "the position in a header"
        elif arcseconds <= _NEIGHBOUR:
            log.note(
                f"{planets[0].star} is {arcseconds:.0f} arcsec from the position in a header. That"
                " may be a neighbour's, whose light can hold the same transits, diluted."
            )


def _by_name(
    sheets: Sequence[Sheet], catalogue: Catalogue, folder: str | None
) -> Iterator[tuple[list[ListedPlanet], str]]:
    """The stars that are named by the best kind of name that names any."""
    kinds = {
        "the name in a header": [[sheet.target] for sheet in sheets if sheet.target],
        "the name of the folder": [_phrases(folder)] if folder else [],
        "the name of a file": [_phrases(Path(sheet.source).name) for sheet in sheets],
    }
    for how, sources in kinds.items():
        named = [name for names in sources if (name := next(filter(catalogue.named, names), None))]
        for name in named:
            planet = catalogue.named(name)[0]
            if not _may_be_companion(name, planet):
                yield catalogue.system_of(planet), how
        if named:
            return


def _phrases(text: str) -> list[str]:
    """The runs of words in a file's name, the longest first."""
    words = re.split(r"[_. ]+", text)
    sizes = range(_MOST_WORDS, 0, -1)
    return [" ".join(words[n : n + size]) for size in sizes for n in range(len(words) - size + 1)]


def _may_be_companion(name: str, planet: ListedPlanet) -> bool:
    """Whether a name ends in the capital that marks another star, as 'WASP-94 B' and 'XO-2S' do."""
    return bool(re.search(r"\d[ _-]?[BCS]$", name.strip())) and not planet.star.endswith("B")
