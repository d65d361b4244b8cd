"""The `ldc` subcommands, as a user types them."""

import argparse
import io
import subprocess
import sys

import numpy as np
import pytest
import twins

from transitfit3 import InputError
from transitfit3.cli import ldc


@pytest.fixture
def run(capsys):
    def typed(line, *more):
        parser = argparse.ArgumentParser()
        ldc.add_arguments(parser.add_subparsers().add_parser("ldc"))
        assert ldc.run(parser.parse_args(["ldc", *line.split(), *more])) == 0
        return capsys.readouterr()

    return typed


def numbers(text):
    pairs = (line.split() for line in text.splitlines() if not line.startswith("#"))
    return {name: float(value) for name, value in pairs}


def test_convert_there_and_back(run):
    on_axis = numbers(run("convert --alpha 1 0 0").out)
    assert on_axis["c3"] == pytest.approx((-632 + 396 * 2**0.5) / 9)
    c = numbers(run("convert --alpha 0.31 0.88 0.65").out)
    back = run(f"convert --c {c['c2']} {c['c3']:.10e} {c['c4']}")
    alpha = [numbers(back.out)[f"alpha_{name}"] for name in ("h", "r", "theta")]
    assert alpha == pytest.approx([0.31, 0.88, 0.65])
    assert not back.err


def test_convert_warns_of_coefficients_outside_the_cube(run):
    warnings = run("convert --c 3 -1e-3 -.5").err
    assert "outside the alpha cube" in warnings
    assert "not physical" in warnings


@pytest.mark.parametrize(
    ("c", "failures", "phrases"),
    [
        ("1.40 −1.01 0.29", 0, ["inside both priors"]),
        ("2 -1 0.5", 2, ["A fails: the intensity at the limb", "is not physical"]),
        ("1 -1e-3 -2E-1", 1, ["F fails in its modified form only", "Use 'prior: physical'"]),
        ("0.6 0 0", 4, ["E fails: the profile does not steepen", "is not physical"]),
    ],
)
def test_check_explains_each_failure(run, c, failures, phrases):
    text = run(f"check {c}").out
    assert text.count("FAILS") == failures
    assert all(phrase in text for phrase in phrases)


def test_sample_writes_repeatable_physical_csv(run):
    text = run("sample 500 --prior physical --seed 1").out
    rows = np.genfromtxt(io.StringIO(text), delimiter=",", names=True)
    assert len(rows) == 500
    assert twins.meets_conditions(rows["c2"], rows["c3"], rows["c4"]).all()
    assert rows["c4"].min() < 0  # which the default prior forbids
    assert text == run("sample 500 --prior physical --seed 1").out
    assert run("sample 1 --law quadratic").out.startswith("u1,u2\n")


def test_theory_names_its_band(run, tmp_path):
    text = run("theory --teff 6440 --logg 4.019 --feh 0.14").out
    assert "Kepler band" in text
    assert numbers(text)["c2"] == pytest.approx(1.7445, abs=5e-5)
    assert "matched" in run("theory --teff 6440 --logg 4 --feh -1e-1 --law power-2").out
    (tmp_path / "own.txt").write_text(f"5000 4 0{' 0.2' * 10}\n6000 4 0{' 0.4' * 10}\n")
    text = run(
        "theory --teff 5500 --logg 4 --feh 0 --law linear --table", f"{tmp_path}/own.txt"
    ).out
    assert "Kepler" not in text
    assert numbers(text)["u"] == pytest.approx(0.3)


@pytest.mark.parametrize("line", ["check 1 nan 0", "convert --c 1 -inf 0", "check 1 one 0"])
def test_only_finite_numbers_parse(run, capsys, line):
    with pytest.raises(SystemExit, match="2"):
        run(line)
    assert "is not a finite number" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("convert --alpha -1e-3 0.5 0.5", "alpha_h must be between"),
        ("sample 0", "N is 0"),
        ("sample 5 --seed -1", "--seed is -1"),
        ("sample 5 --law power2", "Did you mean 'power-2'"),
        ("theory --teff 3000 --logg 5 --feh 0", "not extrapolated"),
        ("theory --teff 5000 --logg 4 --feh 0 --table absent.txt", "cannot be read"),
    ],
)
def test_bad_input_is_named(run, line, message):
    with pytest.raises(InputError, match=message):
        run(line)


def test_help_needs_no_numpy():
    code = (
        "import argparse, sys; from transitfit3.cli import ldc;"
        "ldc.add_arguments(argparse.ArgumentParser()); sys.exit('numpy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
