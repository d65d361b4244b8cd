"""`transitfit3 init` writes a config that recovers the planet with nothing typed in between."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from fits import transit

import transitfit3
from transitfit3 import Fitter
from transitfit3.cli import main
from transitfit3.config.document import Document
from transitfit3.config.validate import load

KEPLER_6 = next(Path(transitfit3.__file__).parent.glob("data/*.fits"))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(name="config.yaml"):
    return load(Document.read(Path(name)))


@pytest.mark.parametrize(
    ("pattern", "teff", "period", "t0", "radius_ratio"),
    [
        ("hat-p-7/*.fits", 6440, 2.204735417, 2454954.35854, (0.07725, 0.0006)),
        ("other/tess*.fits", 5436, 1.338231, 2458355.18466, (0.1522, 0.003)),
    ],
)
def test_the_config_recovers_the_planet(data, pattern, teff, period, t0, radius_ratio):
    assert main(["init", str(data / pattern), "--search"]) == 0
    assert written().star.teff.guess == teff
    assert "WARNING" not in Path("config.yaml").read_text()
    best = Fitter.from_config("config.yaml").best_fit
    assert best["b.period"] == pytest.approx(period, abs=1e-4)
    assert (best["b.t0"] - t0 + 1) % period == pytest.approx(1, abs=5e-4)
    assert best["b.radius_ratio"] == pytest.approx(radius_ratio[0], abs=radius_ratio[1])


@pytest.mark.parametrize("name", ["[a]*: #b.fits", "~", "é\xa0'\"\\\n.fits", "null"])
def test_any_file_or_star_name_stays_plain_text(name):
    shutil.copyfile(KEPLER_6, "star.fits")
    fits.setval("star.fits", "OBJECT", value="*x: {'y\" #", ext=1)
    path = Path("star.fits").rename(name)
    for output in ("config.yaml", "new/folder/fit.yaml"):
        assert main(["init", f"./{name}", "--output", output, "--search"]) == 0
        config = written(output)
        assert (config.name, config.lightcurves[0].path) == ("*x: {'y\" #", [str(path.resolve())])
    assert config.planets[0].period.guess == pytest.approx(3.2347, abs=0.005)
    assert config.star.feh is None  # the header's 0 is a placeholder


def test_a_file_that_another_covers_is_still_listed():
    copies = [shutil.copy(KEPLER_6, name) for name in ("one.fits", "other.fits")]
    fits.setval("other.fits", "CREATOR", value="another")
    assert main(["init", *copies]) == 0
    assert len(written().lightcurves[0].path) == 2


def test_one_transit_leaves_the_period_unknown_unless_it_is_given(capsys):
    time = 8000 + np.arange(150) / 720
    flux = np.random.default_rng(0).normal(1, 1e-3, 150) - 0.01 * (abs(time - 8000.1) < 0.04)
    np.savetxt("night.txt", np.c_[time, flux])
    options = "--time-system HJD-2450000 --ra 0 --dec -5 --exposure 90s --error-column none"
    assert main(["init", "night.txt", *options.split()]) == 0
    assert "period is unknown" in capsys.readouterr().err
    config = written()
    assert (config.name, config.star.ra, config.star.dec) == ("night (period unknown)", 0, -5)
    entry = config.lightcurves[0]
    assert (entry.time_system, entry.exposure, entry.columns.error) == (
        "HJD-2450000",
        "90s",
        "none",
    )
    assert config.planets[0].t0.guess == pytest.approx(2458000.1008, abs=0.003)
    assert main(["init", "night.txt", "--period", "3.21", "--overwrite"]) == 0
    assert "Warning" not in capsys.readouterr().err
    assert written().planets[0].period.guess == 3.21


def test_several_planets_share_the_density_of_their_star(capsys):
    time, density = np.arange(0, 14, 1 / 72), 1.4
    flux = np.random.default_rng(0).normal(1, 2e-4, time.size)
    for period, radius_ratio in (2.3, 0.08), (3.9, 0.05):
        a_over_rstar = np.cbrt(6.674e-8 * density * (86400 * period) ** 2 / (3 * np.pi))
        flux += transit(time, radius_ratio, a_over_rstar, 0.2, period=period, t0=1.0) - 1
    np.savetxt("star.txt", np.c_[2458000 + time, flux])
    assert main(["init", "star.txt", "--planets", "3"]) == 0
    assert "has 2 of the 3 planets" in capsys.readouterr().err
    config = written()
    assert [planet.period.guess for planet in config.planets] == pytest.approx([2.3, 3.9], abs=0.02)
    assert config.star.density.is_default  # a start, and no prior
    assert density / 2 < config.star.density.guess < 2 * density

    # Do as the comment says, to give each planet its own density.
    text = Path("config.yaml").read_text().replace("# duration:", "duration:")
    Path("config.yaml").write_text(text.replace("  density:", "  # density:"))
    assert written().star.density is None
    assert all(planet.duration for planet in written().planets)


def test_a_weak_signal_is_marked_in_the_config(capsys):
    np.savetxt(
        "noise.txt", np.c_[np.arange(500) / 48, np.random.default_rng(0).normal(1, 1e-3, 500)]
    )
    assert main(["init", "noise.txt"]) == 0
    assert "Warning: The signal is weak" in capsys.readouterr().err
    assert "# WARNING: The signal is weak" in Path("config.yaml").read_text()


def test_the_example_is_copied_and_nothing_is_replaced_unasked(capsys):
    assert main(["init", "--example"]) == 0
    assert Path(written("kepler-6.yaml").lightcurves[0].path[0]) == Path(KEPLER_6.name).resolve()
    assert Path(KEPLER_6.name).read_bytes() == KEPLER_6.read_bytes()
    Path("kepler-6.yaml").write_text("mine")
    for source in ("--example", KEPLER_6.name):
        assert main(["init", source, "--output", "kepler-6.yaml"]) == 2
        assert "--overwrite" in capsys.readouterr().err
    assert Path("kepler-6.yaml").read_text() == "mine"
    assert main(["init", "--example", "--overwrite"]) == 0
    assert written("kepler-6.yaml").name == "Kepler-6 b"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "or --example"),
        ("few.txt", "too few"),
        ("few.txt --period nan", "out of range"),
        ("few.txt --planets 0", "out of range"),
        ("few.txt --output few.txt --overwrite", "a new file's name"),
    ],
)
def test_bad_input_writes_nothing(capsys, arguments, message):
    Path("few.txt").write_text("0.01 1\n0.02 1\n0.03 1\n")
    assert main(["init", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["few.txt"]
