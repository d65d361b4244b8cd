"""Results are stored whole, never replaced unasked, and resumed exactly."""

import errno
import hashlib
import json
import shutil
from pathlib import Path

import emcee
import numpy as np
import pytest
from fits import PLANET, ROOT, cadences, observed, transit

from transitfit3 import Fitter, InputError, Result
from transitfit3.support.folder import claimed

TIME = cadences(10)
CURVE = observed(TIME, transit(TIME, minutes=10))


def run(folder, steps=100, curve=CURVE, planet=PLANET, **options):
    fitter = Fitter(curve, planet, sampler={"max_steps": steps, "threads": 1})
    return fitter.run(folder, report=False, progress=False, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    run(folder := tmp_path_factory.mktemp("original"))
    return folder


@pytest.fixture
def earlier(original, tmp_path):
    return shutil.copytree(original, tmp_path / "earlier")


def test_the_files_are_those_of_the_contract(kepler_6_folder, kepler_6):
    summary = json.loads((kepler_6_folder / "summary.json").read_text())
    impact = summary["planets"]["b"]["impact"]
    expected = np.percentile(kepler_6.posterior["b.impact"], (15.87, 50, 84.13))
    assert [impact[key] for key in ("lower", "median", "upper")] == pytest.approx(expected)
    assert {"t0", "period", "duration", "a_over_rstar", "inclination"} < {*summary["planets"]["b"]}
    assert {"c2", "alpha_h", "alpha_r", "alpha_theta", "h2_prime"} < {
        *summary["limb_darkening"]["kepler"]
    }
    points = kepler_6.lightcurve
    assert points.colnames[:7] == ["time", "flux", "error", "baseline", "model", "residual", "used"]
    assert points["flux"] - points["model"] == pytest.approx(points["residual"], abs=1e-9)
    backend = emcee.backends.HDFBackend(kepler_6_folder / "chain.h5", read_only=True)
    chain = backend.get_chain(discard=summary["sampler"]["burn_in"])
    assert len(chain) > 50 * emcee.autocorr.integrated_time(chain).max()
    assert np.median(chain[..., 2]) == pytest.approx(
        summary["planets"]["b"]["radius_ratio"]["median"], abs=1e-4
    )
    (source,) = summary["provenance"]["inputs"]
    assert source["sha256"] == hashlib.sha256(Path(source["source"]).read_bytes()).hexdigest()
    assert summary["provenance"]["versions"]["emcee"] == emcee.__version__


def test_the_resolved_config_repeats_a_fit_from_memory(earlier):
    again = Fitter.from_config(earlier / "config.resolved.yaml").run(progress=False)
    assert again.summary["planets"] == Result.load(earlier).summary["planets"]


def test_resuming_gives_the_chain_that_was_interrupted(earlier):
    resumed, straight = run(earlier, 200, resume=True), run(None, 200)
    assert resumed.summary["sampler"]["steps"] == 200
    assert resumed.summary["planets"] == straight.summary["planets"]


def test_an_earlier_fit_is_left_alone_unless_asked(earlier):
    before = contents(earlier)
    with pytest.raises(InputError, match=r"already holds summary\.json.*--overwrite"):
        run(earlier)
    with pytest.raises(InputError, match="have changed since the chain began: planets"):
        run(earlier, planet=PLANET | {"impact": {"normal": [0.4, 0.1]}}, resume=True)
    with pytest.raises(InputError, match="have changed since the chain began: data"):
        run(earlier, curve=observed(TIME, transit(TIME), seed=1), resume=True)
    with pytest.raises(InputError, match="no usable transit"):
        run(earlier, planet=PLANET | {"t0": 2455002.7}, overwrite=True)
    with claimed(earlier), pytest.raises(InputError, match="another run is using"):
        run(earlier, overwrite=True)
    run(earlier, resume=True)
    assert contents(earlier) == before

    (earlier / "notes.txt").write_text("mine")
    (earlier / "timing.png").write_text("of the earlier fit")
    assert run(earlier, 50, overwrite=True).summary["sampler"]["steps"] == 50
    assert contents(earlier).keys() == before.keys() | {"notes.txt"}


@pytest.mark.parametrize("fills_at", ["chain.h5", "lightcurve.ecsv", "summary.json"])
def test_a_full_disk_loses_nothing(earlier, monkeypatch, fills_at):
    write = Path.write_bytes

    def filling(path, content):
        if path.name.endswith(fills_at):
            write(path, content[: len(content) // 2])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(Path, "write_bytes", filling)
        run(earlier, 150, resume=True)
    with pytest.raises(InputError, match="no finished result"):
        Result.load(earlier)
    assert run(earlier, 150, resume=True).summary["sampler"]["steps"] == 150
    assert not list(earlier.glob(".partial*"))


def test_an_input_is_never_overwritten(earlier):
    before = contents(earlier)
    with pytest.raises(InputError, match="this input would be replaced"):
        run(earlier, curve=earlier / "lightcurve.ecsv", overwrite=True)
    assert contents(earlier) == before


def test_a_later_format_is_refused(earlier):
    (earlier / "summary.json").write_text('{"format_version": 999}')
    with pytest.raises(InputError, match="later release"):
        Result.load(earlier)


def test_a_result_in_format_1_opens_whole(tmp_path):
    result = Result.load(ROOT / "tests/stored/format-1")
    planet = result.summary["planets"]["b"]
    assert np.median(result.posterior["b.radius_ratio"]) == pytest.approx(
        planet["radius_ratio"]["median"]
    )
    assert planet["radius_ratio"]["median"] == pytest.approx(0.094, abs=0.005)
    assert (len(result.lightcurve), len(result.transits)) == (67, 3)
    assert result.config["planets"][0]["name"] == "b"
    result.write_report(tmp_path)
    assert len(list(tmp_path.glob("*.png"))) == 6
