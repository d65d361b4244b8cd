"""A fit that release 0.1.0 began can still be finished.

stored/format-1-unfinished is that release's example, with 20 walkers, killed at its first
checkpoint. Only the light curve's path was then changed, to a bare name.
"""

import re
import shutil

import pytest
import yaml
from promises.surface import ROOT

from transitfit3 import Result
from transitfit3.cli import main


@pytest.mark.parametrize("name", ["kepler-6.yaml", "config.resolved.yaml"])
def test_resume_finishes_it(name, tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/format-1-unfinished", tmp_path / "fit")
    example = folder / "kepler-6.yaml"
    assert main(["init", "--example", "--output", str(example)]) == 0
    settings = yaml.safe_load(example.read_bytes()) | {"sampler": {"walkers": 20, "threads": 1}}
    example.write_text(yaml.safe_dump(settings), encoding="utf-8")

    assert main(["run", str(folder / name), "--output", str(folder), "--resume"]) == 0
    result = Result.load(folder)
    assert result.converged
    radius_ratio = result.summary["planets"]["b"]["radius_ratio"]
    assert radius_ratio["median"] == pytest.approx(0.094, abs=0.003)
    said = r"resumed|restart|(start|beg[aiu]n).* (again|afresh)"
    assert any(re.search(said, note, re.IGNORECASE) for note in result.summary["notes"])
