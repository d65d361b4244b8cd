"""Fixtures that every test may use."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of real light curves."""
    folder = os.environ.get("TRANSITFIT3_TEST_DATA")
    if not (folder and Path(folder).is_dir()):
        pytest.skip("TRANSITFIT3_TEST_DATA does not name the folder of real light curves")
    return Path(folder).resolve()
