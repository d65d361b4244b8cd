"""The catalogue: its names, its values, and copies of the user's own."""

import csv
import gzip

import pytest
from astropy.coordinates import SkyCoord

from transitfit3 import InputError
from transitfit3.catalogue import lookup, tepcat

SPELLINGS = {
    "WASP-12 b": ["WASP-12b", "wasp 12 b", "Wasp12B", "WASP-012", "WASP‑12 b", "NAME WASP-12b"],
    "HD 209458 b": ["HD209458b", "hd 209458", "HD-209458 b"],
    "HAT-P-7 b": ["HATP7b", "HAT-P-07", "Kepler-2 b"],
    "K2-3 c": ["K2-3c", "K2-003 c"],
    "K2-32 c": ["k2 32 c"],
    "GJ 436 b": ["Gliese 436 b", "Gl436b"],
    "55 Cnc e": ["55 Cancri e", "55Cnce", "55 Cnc"],
    "pi Men c": ["π Mensae c", "HD 39091 c"],
    "WASP-77 b": ["WASP-77 A b", "WASP-77Ab"],
    "LTT 1445A c": ["LTT 1445 A c"],
    "TOI-858B b": ["TOI-858 B b"],
    "WASP-11 b": ["WASP-11/HAT-P-10 b"],
    "WASP-160 b": ["WASP-160 B b"],
    "KELT-1 b": ["KELT-1"],
    "TRAPPIST-1 e": ["trappist-1e"],
}


@pytest.fixture(scope="module")
def catalogue():
    return lookup.load()


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_planet_is_found_however_it_is_spelt(catalogue, name):
    assert {catalogue.planet(other).name for other in [name, *SPELLINGS[name]]} == {name}


def test_every_planet_is_found_by_its_own_name(catalogue):
    planets = [planet for star in catalogue.stars.values() for planet in star]
    assert len(planets) > 3800
    assert [p.name for p in planets if catalogue.named(p.name) != [p]] == []
    assert sum(path.stat().st_size for path in tepcat.SHIPPED.iterdir()) < 1_000_000


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("WSAP-12 b", "nearest names are WASP-12 b"),
        ("WASP-12 c", "Of WASP-12's planets it has WASP-12 b"),
        ("WASP-94 B b", "is not in TEPCat"),
        ("Kepler-18", "Kepler-18 b, Kepler-18 c, Kepler-18 d"),
        ("Kepler-16 b", "orbits two stars"),
    ],
)
def test_a_name_that_is_no_one_planets_is_refused(catalogue, name, message):
    with pytest.raises(InputError, match=message):
        catalogue.planet(name)


def test_values_keep_their_signs_and_the_sides_of_their_errors(catalogue):
    assert catalogue.planet("HD 189733").values["teff"] == (5050, 48, 32)
    assert catalogue.planet("WASP-54").dec == pytest.approx(-(7 / 60 + 41 / 3600), abs=1e-3)
    assert catalogue.planet("K2-140 b").values["teff"].value == 5654  # the well studied entry
    assert [p.letter for p in catalogue.named("Kepler-974")] == ["b", "c"]
    assert "logg" not in catalogue.planet("K2-4 b").values


def test_the_periods_are_those_of_other_catalogues(catalogue, data):
    with (data / "stars/ephemerides.csv").open(encoding="utf-8") as lines:
        for row in csv.DictReader(lines):
            planet = catalogue.planet(f"{row['star']} {row['name']}")
            assert planet.period == pytest.approx(float(row["period"]), rel=1e-4)


@pytest.mark.parametrize("pair", [(0.1, 10, 359.9, 10.1), (20, 89.99, 200, 89.99), (5, -3, 185, 3)])
def test_separations_are_astropys(pair):
    expected = SkyCoord(*pair[:2], unit="deg").separation(SkyCoord(*pair[2:], unit="deg")).arcsec
    assert lookup.separation(*pair) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"0.73654604", b"soon", r"observables.csv, line 2: 'soon' is not a number"),
        (b"0.73654604,", b"", r"line 2: .* has 16 in all"),
        (b"0.73654604", b"-1", "line 2: 55_Cnc_e has no period"),
    ],
)
def test_a_fault_in_a_copy_is_placed(tmp_path, old, new, message):
    with pytest.raises(InputError, match="Give a folder that has TEPCat's observables"):
        lookup.load(tmp_path)
    for path in tepcat.SHIPPED.iterdir():
        (tmp_path / path.stem).write_bytes(gzip.decompress(path.read_bytes()).replace(old, new))
    with pytest.raises(InputError, match=message):
        lookup.load(tmp_path)
