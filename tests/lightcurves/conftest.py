"""Shorthands for reading light curves."""

import warnings
from pathlib import Path

import pytest

import transitfit3
from transitfit3.config.schema import Entry, Star
from transitfit3.lightcurves.observations import Observations
from transitfit3.log import Log


@pytest.fixture(scope="session")
def observe(tmp_path_factory):
    """Observations of text, bytes, paths or tables, each alone or paired with its settings."""
    folder = tmp_path_factory.mktemp("curves")

    def observe(*sources, t0=None, star=None, log=None, **settings):
        entries = []
        for number, source in enumerate(sources):
            source, own = source if isinstance(source, list) else (source, {})
            if isinstance(source, str | bytes):
                content, source = source, folder / f"curve-{number}.dat"
                source.write_bytes(content.encode() if isinstance(content, str) else content)
            key = "path" if isinstance(source, Path) else "data"
            entries.append(Entry(**{key: source}, **settings, **own))
        return Observations(entries, Star(**star or {}), t0, log or Log())

    return observe


@pytest.fixture(scope="session")
def read(observe):
    """The one light curve of a source."""

    def read(source, **settings):
        (curve,) = observe(source, **settings).curves
        return curve

    return read


@pytest.fixture(scope="session")
def kepler_file():
    return Path(transitfit3.__file__).parent / "data" / "kplr010874614-2009131105131_llc.fits"


@pytest.fixture(scope="session")
def lightkurve():
    with warnings.catch_warnings(action="ignore"):
        return pytest.importorskip("lightkurve")
