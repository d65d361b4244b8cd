"""Fixtures that every test may use."""

import os
from pathlib import Path

import pytest
from fits import ROOT
from hypothesis import settings

from transitfit3 import Result
from transitfit3.cli import main

settings.register_profile("quick", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of real light curves."""
    folder = os.environ.get("TRANSITFIT3_TEST_DATA")
    if not (folder and Path(folder).is_dir()):
        pytest.skip("TRANSITFIT3_TEST_DATA does not name the folder of real light curves")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def kepler_6_folder(tmp_path_factory):
    """Where the README's command has written the example's results."""
    folder = tmp_path_factory.mktemp("kepler-6")
    assert main(["run", str(ROOT / "configs/kepler-6.yaml"), "--output", str(folder)]) == 0
    return folder


@pytest.fixture(scope="session")
def kepler_6(kepler_6_folder):
    """The example's result."""
    return Result.load(kepler_6_folder)
