"""A fit that release 0.1.0 began can still be finished.

stored/format-1-unfinished is that release's example, with 20 walkers, killed at its first
checkpoint. Only the light curve's path was then changed, to a bare name.
"""

import re
import shutil

import pytest
import yaml
from promises.surface import ROOT

from transitfit3 import Fitter, Result
from transitfit3.cli import main
from transitfit3.fitting.earlier_defaults import as_earlier_releases
from transitfit3.fitting.fingerprint import of_settings


@pytest.mark.slow
@pytest.mark.parametrize("name", ["kepler-6.yaml", "config.resolved.yaml"])
def test_resume_finishes_it(name, tmp_path):
    """The first config does not state the walkers, so their default differs from the chain's."""
    folder = shutil.copytree(ROOT / "tests/stored/format-1-unfinished", tmp_path / "fit")
    example = folder / "kepler-6.yaml"
    assert main(["init", "--example", "--output", str(example)]) == 0
    settings = yaml.safe_load(example.read_bytes()) | {"sampler": {"threads": 1}}
    example.write_text(yaml.safe_dump(settings), encoding="utf-8")

    assert main(["run", str(folder / name), "--output", str(folder), "--resume"]) == 0
    result = Result.load(folder)
    assert result.converged
    resolved = yaml.safe_load((folder / "config.resolved.yaml").read_bytes())
    assert resolved["sampler"]["walkers"] == result.summary["sampler"]["walkers"] == 20
    radius_ratio = result.summary["planets"]["b"]["radius_ratio"]
    assert radius_ratio["median"] == pytest.approx(0.094, abs=0.003)
    said = r"resumed|restart|(start|beg[aiu]n).* (again|afresh)"
    assert any(re.search(said, note, re.IGNORECASE) for note in result.summary["notes"])


def test_a_fit_under_the_theory_prior_is_resumed_as_centred_on_the_table(kepler_file):
    planet = {"period": 3.2347, "t0": 2454954.4865}
    config = Fitter(kepler_file, planet, limb_darkening={"prior": "theory"})._job.resolved.config
    stored = "9421b4920301015b2d48525912a6d3d8668b88d58aacfa2d92fe28774f4e612d"  # by 4050764
    earlier, words = next(as_earlier_releases(config))
    assert of_settings(earlier)["limb_darkening"] == stored != of_settings(config)["limb_darkening"]
    assert "centred on the table" in words
