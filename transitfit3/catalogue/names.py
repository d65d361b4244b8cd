"""The names of stars and planets, however they are spelt."""

import re
import unicodedata

#: The short form of each word that catalogues abbreviate.
_SHORT = {"gliese": "gj", "gl": "gj", "π": "pi", "cancri": "cnc", "mensae": "men"}
_SHORT |= {"microscopii": "mic", "tucanae": "tuc", "tauri": "tau"}
#: Other names by which some stars are well known, each with the one that TEPCat has.
_ALIASES = {
    "Kepler-1": "TrES-2",
    "Kepler-2": "HAT-P-7",
    "Kepler-3": "HAT-P-11",
    "KOI-13": "Kepler-13",
    "KOI-94": "Kepler-89",
    "KOI-351": "Kepler-90",
    "HAT-P-10": "WASP-11",
    "WASP-40": "HAT-P-27",
    "WASP-51": "HAT-P-30",
    "WASP-86": "WASP-86-KELT-12",
    "KELT-12": "WASP-86-KELT-12",
    "KELT-13": "WASP-167",
    "KELT-14": "WASP-122",
    "KELT-22": "WASP-173",
    "KELT-26": "WASP-178",
    "MASCARA-2": "KELT-20",
    "MASCARA-3": "KELT-24",
    "HD 39091": "pi Men",
    "GJ 143": "HD 21749",
    "nu2 Lup": "HD 136352",
    "rho1 Cnc": "55 Cnc",
    "OGLE2-TR-L9": "OGLE-TR-L9",
    "WASP-160 B": "WASP-160",
}


def identity(name: str) -> str:
    """What the spellings of one name share: 'WASP-4', 'wasp 4' and 'WASP-004' give the same."""
    parts = re.findall(r"\d+|[^\W\d_]+", unicodedata.normalize("NFKC", name).casefold())
    spaced = " ".join(_SHORT.get(part, part.lstrip("0") or "0") for part in parts)
    return re.sub(r"(?<!\d) | (?!\d)", "", spaced)


def readings(name: str) -> list[tuple[str, str]]:
    """What a name may mean, the likeliest first: the `identity` of a star, and a planet's letter.

    The letter is "" for the star itself. A catalogue often drops the A or N that marks the
    planet's host in a double star, as in 'WASP-77 A b'. SIMBAD's prefixes, such as 'V*', and the
    first of two names, as in 'WASP-11/HAT-P-10 b', are passed over.
    """
    whole = identity(re.sub(r"^(NAME|V?\*) +|^.*/", "", name.strip()))
    found = [(whole, "")]
    if re.search("[b-z]$", whole):
        found.append((whole[:-1], whole[-1]))
    found += [(star[:-1], letter) for star, letter in found if star.endswith(("a", "n"))]
    aliases = {identity(other): identity(usual) for other, usual in _ALIASES.items()}
    return found + [(aliases[star], letter) for star, letter in found if star in aliases]


def split(listed: str) -> tuple[str, str]:
    """The star's usual name and any letter, from TEPCat's: 'K2-032b' gives 'K2-32' and 'b'."""
    letter = listed[-1] if re.search(r"[\d_A-Z][b-z]$", listed) else ""
    star = listed.removesuffix(letter).replace("_", " ").strip()
    return re.sub(r"(?<=[- ])0+(?=\d)", "", star), letter
