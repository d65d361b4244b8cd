"""The script that reproduces Kipping (2016), run with few points."""

import re
import runpy
from pathlib import Path

import pytest
from matplotlib.image import imread

SCRIPT = Path(__file__).parents[2] / "examples" / "kipping2016.py"
EXPECTED = {
    "Bounding cuboid that meets A–G": 0.99,
    "Points meeting A–G that are physical": 100,
    "Cone that meets A–G": 97.31,
    "Cone that is physical": 97.42,
    "Physical region that meets A–G": 94.8,
    "Physical region that meets unmodified A–G": 100,
    "Physical region inside the cone": 94.0,
    "Sing (2010) grid that is physical": 99.63,
    "Sing (2010) grid inside the α cube": 97.65,
    "Exact prior that is physical": 100,
    "Physical region inside the exact prior": 100,
    "Volume of the physical region": 13.9423,
}


def test_the_numbers_and_figures(tmp_path, capsys):
    runpy.run_path(str(SCRIPT))["main"](["--points", "30000", "--output", str(tmp_path)])
    table = (tmp_path / "table.md").read_text(encoding="utf-8")
    assert table in capsys.readouterr().out
    rows = re.findall(r"\| (.+?) +\|.*\| ([\d.]+)(?: ± ([\d.]+))?", table.replace("| all", "| 100"))
    assert not re.search("all but [3-9]", table)
    assert [name for name, *_ in rows] == list(EXPECTED)
    for name, value, error in rows:
        assert float(error or 0) < 0.01 * EXPECTED[name], name
        assert float(value) == pytest.approx(EXPECTED[name], abs=3.5 * float(error or 0)), name
    for name in ("envelopes", "frames", "histograms"):
        assert imread(tmp_path / f"{name}.png")[..., :3].std() > 0.05
