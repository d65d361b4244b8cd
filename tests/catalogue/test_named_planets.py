"""Planets that are given by name: in a config, in Python, in a table and to `init`."""

import gzip
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from fits import transit

from transitfit3 import Fitter, InputError
from transitfit3.catalogue import lookup, tepcat
from transitfit3.cli import main
from transitfit3.config.document import Document
from transitfit3.config.validate import load
from transitfit3.readers.formats import read_sheet
from transitfit3.readers.sheet import Sheet
from transitfit3.studies import targets
from transitfit3.studies.recognition import recognise
from transitfit3.support.log import Log

DOWNLOAD = {"target": "TIC 1"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def loaded(planets, **settings):
    return load(Document({"lightcurves": DOWNLOAD, "planets": planets} | settings))


def written(*arguments):
    assert main(["init", *map(str, arguments), "--overwrite"]) == 0
    return load(Document.read(Path("config.yaml")))


def newer_copy(old, new):
    Path("newer").mkdir()
    for path in tepcat.SHIPPED.iterdir():
        Path("newer", path.stem).write_bytes(gzip.decompress(path.read_bytes()).replace(old, new))


@pytest.mark.parametrize("planets", ["hd189733b", [{"Name": "HD 189733 b", "t0": None}]])
def test_the_ephemeris_is_a_start_and_the_stars_values_have_their_errors(planets):
    config = loaded(planets)
    (planet,) = config.planets
    assert (config.name, planet.name) == ("HD 189733 b", "b")
    assert planet.period.is_default and planet.t0.is_default
    assert (planet.period.guess, planet.t0.guess) == (2.21857519, 2459446.498519)
    assert (config.star.teff.normal, config.star.feh.normal) == ((5050, 48, 32), (-0.03, 0.05))
    assert config.star.density is None


def test_what_is_stated_comes_first():
    planet = {"name": "WASP-12 b", "period": {"fixed": 1.0914}}
    config = loaded(planet, name="Mine", star={"Teff": 6000, "mass": 1.3})
    assert (config.name, config.planets[0].period.fixed) == ("Mine", 1.0914)
    assert (config.star.teff.start, config.star.radius) == (6000, None)
    assert config.star.logg.normal == (4.11, 0.11)


def test_a_planet_with_a_period_and_a_t0_is_not_looked_up():
    config = loaded({"name": "WASP-12 b", "period": 1.09, "t0": 2457010.5})
    assert (config.planets[0].name, config.planets[0].catalogue_entry) == ("WASP-12 b", None)
    assert config.star.teff is None


@pytest.mark.parametrize(
    ("planets", "message"),
    [
        ("[{name: WSAP-12 b}]", r"line 2, planets\[0\].name: .* nearest names are WASP-12 b"),
        ("[WASP-12 b, WASP-4 b]", r"planets\[1\].name: .* different stars"),
        ("[{name: b, period: 3}]", "'t0' is missing"),
        ("[WASP-12 b]\ncatalogue: nowhere", "line 3, catalogue: There is no"),
    ],
)
def test_a_fault_is_placed(planets, message):
    with pytest.raises(InputError, match=message):
        load(
            Document.parse(f"lightcurves: [{{target: TIC 1}}]\nplanets: {planets}", Path("a.yaml"))
        )


def test_a_named_fit_is_reported_beside_the_catalogue_and_needs_it_no_more(
    kepler_file, monkeypatch
):
    newer_copy(b"Kepler-006,5647", b"Kepler-006,5700")
    result = Fitter(kepler_file, "Kepler-6b", catalogue="newer").run("out", progress=False)
    assert result.converged and not result.warnings
    ours, theirs = result.summary["planets"]["b"], result.summary["catalogue"]["b"]["values"]
    assert ours["radius_ratio"]["median"] == pytest.approx(0.0942, abs=0.0016)
    assert theirs["radius_ratio"]["median"] == pytest.approx(0.0942, abs=0.002)
    assert theirs["stellar_density"]["median"] == pytest.approx(0.5555 * 1.41, rel=0.001)
    assert result.summary["comparison"]["kepler"]["star"]["teff"] == 5700
    assert result.summary["comparison"]["kepler"]["star_sources"]["teff"] == "catalogue"
    assert "Planet b beside Kepler-6 b" in Path("out/report.html").read_text(encoding="utf-8")

    shutil.rmtree("newer")
    monkeypatch.setattr(lookup, "load", None)
    again = Fitter.from_config("out/config.resolved.yaml").run(progress=False, report=False)
    assert again.summary["planets"] == result.summary["planets"]
    assert again.summary["catalogue"] == result.summary["catalogue"]


def test_t0_is_moved_into_the_data_by_the_catalogues_period_unless_it_is_stated(kepler_file):
    def t0_of(**planet):
        config = Fitter(kepler_file, {"name": "Kepler-6 b"} | planet)._job.resolved.config
        return config.planets[0].t0.guess

    assert t0_of(period=3.23) == pytest.approx(2454954.4866, abs=0.001)
    assert t0_of(t0=2455003.006282) == 2455003.006282
    relative = {"data": (np.arange(99) / 99, np.ones(99)), "time_system": "relative"}
    with pytest.raises(InputError, match="Give t0 on the data's own scale"):
        Fitter(relative, "Kepler-6 b").run()


@pytest.mark.parametrize(
    ("name", "star"),
    [
        ("hat-p-18b-2022-06-niriss.fits", "HAT-P-18"),
        ("WASP_12_B1.txt", "WASP-12"),
        ("lc-HD189733b.dat", "HD 189733"),
        ("kepler_8b.dat", "Kepler-8"),
        ("HAT-P-7_KELT_1.txt", "HAT-P-7"),
        ("mystar_kepler_30_min.txt", None),
        ("EPIC211089792_K2_4.txt", None),
        ("XO-2_S.txt", None),
        ("WASP-94B.dat", None),
        ("WASP-4_WASP-5.dat", None),
    ],
)
def test_a_files_name_counts_only_where_it_is_sure(name, star):
    planets = recognise([Sheet(name, {})], lookup.load(), Log(quiet=True))
    assert (planets[0].star if planets else None) == star


def test_every_missions_file_is_known_by_its_position_alone(data):
    for path in data.glob("stars/*/*.fits"):
        if "Kepler-" not in str(path) or "2009166" in path.name:
            sheet = replace(read_sheet(path), source="file", target=None)
            (planet, *_) = recognise([sheet], lookup.load(), Log(quiet=True))
            assert planet.star.replace(" ", "-") == path.parent.name


def test_the_wrong_name_for_a_file_draws_a_warning(kepler_file):
    job = Fitter(kepler_file, "Kepler-18 c")._job
    assert job.resolved.config.planets[0].name == "c"
    assert "may not be light curves of Kepler-18 c" in job.log.warnings[0]
    assert any("also has Kepler-18 b, Kepler-18 d" in note for note in job.log.notes)


def test_a_table_of_names_groups_planets_by_star():
    Path("names.csv").write_text("name\nKepler-18 d\nwasp12b\nkepler 18c\nK2-3\nWSAP-4 b\n")
    template = Document({"lightcurves": {"mission": "tess"}})
    *good, bad = targets.from_table(template, Path("names.csv"))
    configs = [load(target.source) for target in good]
    assert [config.lightcurves[0].target for config in configs] == ["Kepler-18", "WASP-12", "K2-3"]
    assert ["".join(p.name for p in config.planets) for config in configs] == ["dc", "b", "bcd"]
    assert "has no period or t0" in bad.fault and "WASP-4 b" in bad.fault


def test_init_knows_a_star_by_its_position_and_never_takes_a_neighbour(kepler_file, capsys):
    path = Path(shutil.copy(kepler_file, "Kepler-6.fits"))
    config = written(path)
    assert (config.name, config.star.feh.normal) == ("Kepler-6", (0.34, 0.05))
    assert config.planets[0].t0.guess == pytest.approx(2454954.4866, abs=0.001)
    assert "signal" not in capsys.readouterr().err

    assert written(path, "--ra", "20", "--dec", "20").planets[0].catalogue_entry is None
    dec = fits.getval(path, "DEC_OBJ")
    for arcseconds, name in ((12, "Kepler-6.fits"), (4, "star.fits")):
        path = path.rename(name)
        for extension in (0, 1):
            fits.setval(path, "DEC_OBJ", value=dec + arcseconds / 3600, ext=extension)
        config = written(path)
        assert (config.planets[0].catalogue_entry, config.star.feh) == (None, None)
        assert f"Kepler-6 is {arcseconds} arcsec" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "flags", "listed"),
    [
        ("n2019.TESS.K2-3.S16.dat", [], "bc"),
        ("curve.dat", ["--planet", "k2-3 c"], "cb"),
        ("K2-3_B.dat", [], ""),
        ("K2-3.dat", ["--period", "7.5"], ""),
    ],
)
def test_init_knows_a_star_by_name_and_lists_the_planets_that_transit(name, flags, listed):
    b, c, d = (
        {k: p.values[k].value for k in ("period", "t0")} for p in lookup.load().named("K2-3")
    )
    starts = d["t0"] + d["period"] * (40 + 0.1)
    time = starts + np.arange(0, 0.8 * d["period"], 120 / 86400)
    flux = transit(time, 0.05, 30, 0.2, **b) * transit(time, 0.03, 50, 0.2, **c)
    np.savetxt(name, np.c_[time, np.random.default_rng(0).normal(flux, 3e-4)])
    config = written(name, *flags)
    assert "".join(planet.name for planet in config.planets if planet.catalogue_entry) == listed
    assert config.lightcurves[0].band == "tess"
    if listed:
        assert "# - name: d # no transit" in Path("config.yaml").read_text(encoding="utf-8")
        assert config.star.density.is_default


@pytest.mark.parametrize(
    ("name", "star", "mission"),
    [
        ("wasp12b", "WASP-12", "tess"),
        ("Kepler-18 c", "Kepler-18", "kepler"),
        ("K2-3", "K2-3", "k2"),
    ],
)
def test_init_with_no_file_writes_a_config_that_downloads(name, star, mission):
    config = written("--planet", name)
    assert (config.lightcurves[0].target, config.lightcurves[0].mission) == (star, mission)
    assert len(config.planets) == len(lookup.load().named(star))
