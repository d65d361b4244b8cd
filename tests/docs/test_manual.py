"""The manual's code runs, its generated pages are current, and the layers are as it says."""

import ast
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml
from fits import ROOT, settings_of

from transitfit3.cli import main
from transitfit3.config.document import Document
from transitfit3.config.named_planets import with_named_planets
from transitfit3.config.schema import Config
from transitfit3.config.validate import validate

PAGES = sorted((ROOT / "docs").glob("*.md"))
GENERATED = runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]()


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    return [(language, code) for language, code in found if language in languages]


@pytest.mark.parametrize("name", GENERATED)
def test_generated_pages_are_current(name):
    assert (ROOT / "docs" / name).read_text(encoding="utf-8") == GENERATED[name], (
        "run docs/generate.py"
    )


def test_every_config_and_snippet_meets_both_schemas():
    editor = jsonschema.Draft202012Validator(yaml.safe_load(GENERATED["config.schema.json"]))
    least = {"lightcurves": "star.fits", "planets": {"period": 1, "t0": 0}}
    for _, snippet in (block for page in PAGES for block in blocks(page, "yaml")):
        validate(with_named_planets(Document(least | yaml.safe_load(snippet))), Config)
        editor.validate(least | yaml.safe_load(snippet))
    for path in (ROOT / "configs").glob("*.yaml"):
        editor.validate(yaml.safe_load(path.read_bytes()))
    assert not editor.is_valid(least | {"smapler": {}})


def runnable():
    """The pages that have code."""
    return [page for page in PAGES if blocks(page, "sh", "python")]


def downloads(code):
    """The configs named in some code that have a target."""
    names = re.findall(r"configs/(\S+)\.yaml", code)
    return {
        name for name in names if "target:" in (ROOT / f"configs/{name}.yaml").read_text("utf-8")
    }


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """A busy queue on loopback: it runs the first job that it is given, and no other."""
    pytest.importorskip("dask_jobqueue")
    import dask

    scripts = {
        "sbatch": f"""if mkdir {tmp_path}/running 2>/dev/null; then
            sh -c "$(cat "$1")" >{tmp_path}/job.log 2>&1 &
        fi
        echo Submitted batch job $$""",
        "scancel": "true",  # the worker leaves when its scheduler does
    }
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{Path(sys.executable).parent}", prepend=":")
    settings = {
        "scheduler-options": {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
        "worker-extra-args": ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"],
        "local-directory": str(tmp_path),
    }
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in settings.items()}):
        yield


@pytest.mark.slow
@pytest.mark.parametrize("page", runnable(), ids=lambda page: page.name)
def test_commands_and_code_run(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    for folder in ("configs", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    if page.name != "index.md":
        main(["init", "--example"])
    names = {}
    for language, code in blocks(page, "sh", "python", "yaml", "csv"):
        for name in downloads(code):
            local = settings_of(name, request.getfixturevalue("data"))
            Path(f"configs/{name}.yaml").write_text(yaml.safe_dump(local))
        for name in re.findall(r'"data/(\S+)"', code):
            Path("data").mkdir(exist_ok=True)
            Path("data", name).symlink_to(next(request.getfixturevalue("data").rglob(name)))
        if "SLURMCluster" in code:
            request.getfixturevalue("slurm")
        if language == "python":
            exec(code, names)
        elif language == "sh":
            for program, *arguments in map(shlex.split, code.splitlines()):
                if "--laws" in arguments:  # each law's evidence takes most of a minute
                    del arguments[arguments.index("--laws") + 2 :]
                assert (main if program == "transitfit3" else python)(arguments) == 0
        elif title := re.match(r"# (\S+)\n", code):
            Path(title[1]).write_text(code, encoding="utf-8")
    if page.name == "index.md":
        check_tutorial(names)


def check_tutorial(names):
    """It ends with a PDF one column wide, which shows the detrended points and their model."""
    pdf = Path("kepler-6-transit.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) == pytest.approx(3.4 * 72)
    drawn = max(
        (line.get_ydata() for line in names["top"].lines if line.get_ls() == "None"), key=len
    )
    assert sorted(drawn) == pytest.approx(sorted(names["points"]["flux"]), abs=1e-8)
    assert names["unblurred"]["flux"].min() == pytest.approx(min(drawn), abs=3e-4)


def python(arguments):
    return subprocess.call([sys.executable, *arguments])


@pytest.mark.slow
def test_the_calibration_script(tmp_path):
    command = [sys.executable, ROOT / "examples/calibration.py", "--fits", "1"]
    printed = subprocess.check_output(
        command, cwd=tmp_path, encoding="utf-8", env=os.environ | {"PYTHONUTF8": "1"}
    )
    assert "Of 1 fits, 0 did not converge" in printed
    assert "| `kepler.h2_prime` |" in printed


@pytest.mark.slow
def test_the_calibration_on_real_light(tmp_path, data):
    script = ROOT / "examples/real_light.py"
    command = [sys.executable, script, data, "--fits", "1", "--first-seed", "3", "--workers", "1"]
    printed = subprocess.check_output(
        command, cwd=tmp_path, encoding="utf-8", env=os.environ | {"PYTHONUTF8": "1"}
    )
    assert "Of 1 fits, 0 did not converge" in printed
    assert "| Kepler-90, long cadence | 1 |" in printed


def imports():
    """Each layer, and each module of ours that it imports."""
    for path in (ROOT / "transitfit3").glob("*/**/*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("transitfit3."):
                yield path.relative_to(ROOT).parts[1], node.module.split(".")[1:]


def test_imports_point_one_way():
    table = (ROOT / "docs/architecture.md").read_text(encoding="utf-8").split("\n\n")[2]
    layers = re.findall(r"^\| `(\w+)/`", table, re.M)
    assert [pair for pair in imports() if layers.index(pair[1][0]) > layers.index(pair[0])] == []


def test_the_numerical_layers_need_no_config_and_the_sampler_no_astronomy():
    readers = {layer for layer, module in imports() if module == ["config", "schema"]}
    assert readers <= {"config", "readers", "lightcurves", "fitting", "studies", "spectra", "cli"}
    assert {module[0] for layer, module in imports() if layer == "sampling"} == {
        "sampling",
        "support",
    }
