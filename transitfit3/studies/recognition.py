"""Recognising the star of some light curves in the catalogue, by their position or their names."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from transitfit3.catalogue.lookup import Catalogue
from transitfit3.catalogue.tepcat import ListedPlanet
from transitfit3.fitting.listed_planets import first_elsewhere
from transitfit3.readers.sheet import Sheet
from transitfit3.support.log import Log

#: Arcseconds within which a position is the star's own, and within which it is a close neighbour's.
_SAME, _NEIGHBOUR = 2, 60
#: A star's name in a file's name has at most so many words, as 'HAT-P-7-A-b' has.
_MOST_WORDS = 5
#: Matches a telescope that stars are named after, and then a number, which may be a quarter's.
_NUMBERED = re.compile(
    r"(kepler|k2|corot|gaia|ngts|kelt|mascara|qatar|speculoos|trappist)[_.]+\d+", re.IGNORECASE
)
#: Matches the capital that marks another star after a number, as in 'WASP-94 B' and 'XO-2S'.
_COMPANION = re.compile(r"\d[ _.-]?[BCS](?![A-Za-z\d]|[ _.-]?[b-i]\b)")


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
            log.warn(f"The files name several stars, so none is used: {', '.join(sorted(found))}.")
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
            yield planets, "its position"
        elif arcseconds <= _NEIGHBOUR:
            log.note(
                f"{planets[0].star} is {arcseconds:.0f} arcsec from the position given. That"
                " may be a neighbour's, whose light can hold the same transits, diluted."
            )


def _by_name(
    sheets: Sequence[Sheet], catalogue: Catalogue, folder: str | None
) -> Iterator[tuple[list[ListedPlanet], str]]:
    """The stars that are named by the best kind of name that names any."""
    kinds = {
        "the name in a header": [sheet.target or "" for sheet in sheets],
        "the name of the folder": [folder or ""],
        "the name of a file": [Path(sheet.source).name for sheet in sheets],
    }
    for how, texts in kinds.items():
        if named := [planets for text in set(texts) for planets in _named_in(text, catalogue)]:
            yield from ((planets, how) for planets in named)
            return


def _named_in(text: str, catalogue: Catalogue) -> Iterator[list[ListedPlanet]]:
    """The planets of each star that some run of words in a text surely names."""
    words = list(re.finditer(r"[^\W_]+", text))
    while words:
        runs = (text[words[0].start() : last.end()] for last in words[:_MOST_WORDS])
        name = max(filter(catalogue.named, runs), key=len, default="")
        start = words[0].start()
        if name and not _NUMBERED.fullmatch(name):
            planet = catalogue.named(name)[0]
            companion = _COMPANION.search(text, start)
            if not (companion and companion.start() < start + len(name)) or planet.star[-1] == "B":
                yield catalogue.system_of(planet)
        words = [word for word in words[1:] if word.start() >= start + len(name)]
