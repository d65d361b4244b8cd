"""The chain on disk, in the layout of `emcee.backends.HDFBackend`.

The file is replaced whole each time, so it is never caught half written.
"""

import io
import json
from importlib.metadata import version
from pathlib import Path

import h5py
import numpy as np

from transitfit3.sampling.chain import Chain
from transitfit3.support import files
from transitfit3.support.errors import InputError

NAME = "chain.h5"
_VERSION = 1

#: A digest of each part of a fit that a chain depends on.
Fingerprint = dict[str, str]


def write(folder: Path, chain: Chain, origin: Fingerprint) -> None:
    """Store a chain, with what it was made from."""
    image = io.BytesIO()  # HDF5 itself does not recover from a full disk
    with h5py.File(image, "w") as file:
        group = file.create_group("mcmc")
        steps, walkers, size = chain.samples.shape
        group.attrs.update(
            version=version("emcee"), nwalkers=walkers, ndim=size, has_blobs=False, iteration=steps
        )
        group.update(chain=chain.samples, log_prob=chain.log_probability, accepted=chain.accepted)
        file.attrs.update(
            format_version=_VERSION,
            names=json.dumps(chain.names),
            fingerprint=json.dumps(origin),
            burn_in=chain.burn,
            stuck_walkers=chain.replaced,
            seconds=chain.seconds,
        )
    files.write(folder / NAME, image.getvalue())


def read(folder: Path) -> tuple[Chain, Fingerprint]:
    """The stored chain, and what it was made from."""
    try:
        with h5py.File(folder / NAME, "r", locking=False) as file:
            about, group = dict(file.attrs), file["mcmc"]
            arrays = [np.array(group[name]) for name in ("chain", "log_prob", "accepted")]
        if about["format_version"] <= _VERSION:
            counts = int(about["burn_in"]), int(about["stuck_walkers"]), float(about["seconds"])
            samples, log_probability, accepted = arrays
            chain = Chain(json.loads(about["names"]), samples, log_probability, accepted, *counts)
            return chain, json.loads(about["fingerprint"])
    except (OSError, KeyError, ValueError):
        raise InputError(
            f"{folder / NAME}: missing, damaged or not ours. Start afresh with --overwrite."
        ) from None
    raise InputError(f"{folder / NAME}: written by a later release. Upgrade transitfit3.")
