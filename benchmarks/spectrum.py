"""HAT-P-18 b's 155 channels: transitfit3, plain batman and emcee, and ten times as many."""

import tempfile
import time
from pathlib import Path

import batman
import numpy as np
import yaml
from astropy.io import fits
from astropy.table import Table

from benchmarks import plain
from benchmarks.commands import timed
from transitfit3 import Spectrum, SpectrumFitter
from transitfit3.limb_darkening.laws import LAWS
from transitfit3.limb_darkening.regions import region_of
from transitfit3.spectra import plan

PLANET = {"period": 5.508029, "t0": 59743.3534}
WALKERS, STEPS = 32, 2500


def measure(data):
    (path,) = data.glob("spectra/hat-p-18*.fits")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        found = {"command": _command(path, folder / "once")}
        found["tenfold"] = _command(_tenfold(path, folder), folder / "tenfold")
        spectrum = Spectrum.load(folder / "once")
    fitter = SpectrumFitter(path, PLANET)._white
    (config, read), best = fitter.resolved, fitter.prepared.best
    channels = {plan.source_of(curve): curve.channels for curve in read.curves}
    samples = spectrum.white._chain.thinned(2000)
    jobs = plan.make_jobs(config, best, samples, channels, None, fitter.log)
    began = time.perf_counter()
    rows = Table([row for job in jobs for row in plan.fit_channels(job).rows])
    found["ours"] = (time.perf_counter() - began) / rows["effective_samples"].sum()
    found["plain"] = [_plain(jobs[n], rows[8 * n]) for n in (1, 8, 15)]
    return found


def _command(path, folder):
    folder.mkdir()
    (folder / "fit.yaml").write_text(yaml.safe_dump({"lightcurves": str(path), "planets": PLANET}))
    cost = timed("spectrum", folder / "fit.yaml", "--output", folder, statuses=(0, 3))
    table = Table.read(folder / "spectrum.ecsv")
    return cost | {"channels": len(table), "converged": int(table["converged"].sum())}


def _tenfold(path, folder):
    """Each channel becomes ten, with noise added so that their mean is about as it was."""
    with fits.open(path) as units:
        for unit in units[1:]:
            if unit.name.startswith("WAVE"):
                unit.data = np.interp(np.arange(1550) / 10 - 0.45, np.arange(155), unit.data)
                unit.data += 1e-7 * np.arange(1550)
            elif unit.data.ndim > 1:
                unit.data = unit.data.repeat(10, axis=-2)
            if unit.name.startswith("DATA"):
                unit.data[0] += np.random.default_rng(0).normal(0, 1e-3, unit.data[0].shape)
        units.writeto(folder / "tenfold.fits")
    return folder / "tenfold.fits"


def _plain(job, ours):
    """The same points, geometry, baseline and priors, from a start in the posterior."""
    (orbit,), used = job.geometry.orbits[0], job.white.used
    time_, (flux, error) = job.white.time[used] - orbit["t0"], job.flux_and_error[0][:, used]
    p, design = batman.TransitParams(), np.vander(time_, 3)
    p.t0, p.per, p.a, p.ecc, p.w, p.limb_dark = (
        0.0,
        orbit["period"],
        orbit["a_over_rstar"],
        0,
        90,
        "nonlinear",
    )
    p.inc, p.rp, p.u = (
        np.degrees(np.arccos(orbit["impact"] / p.a)),
        orbit["radius_ratio"],
        [0, 0.5, 0, 0],
    )
    model, region = batman.TransitModel(p, time_), region_of(LAWS["sing"], "wide")

    def log_probability(row):
        p.rp, scale, *p.u = row[0], row[1], 0.0, *row[2:]
        if not (0 < p.rp < 1 and scale > 0 and region.contains(*row[2:])):
            return -np.inf
        columns = design * (model.light_curve(p) / error)[:, None]
        normal = columns.T @ columns
        residual = flux / error - columns @ np.linalg.solve(normal, columns.T @ (flux / error))
        fit = residual @ residual / (2 * scale**2) + (time_.size - 2) * np.log(scale)
        return -fit - np.linalg.slogdet(normal)[1] / 2

    scale = ours["scatter"] / ours["stated_error"]
    centre = np.array([ours["depth"] ** 0.5, scale, ours["c2"], ours["c3"], ours["c4"]])
    start = centre * np.random.default_rng(0).normal(1, 2e-3, (WALKERS, 5))
    began = time.perf_counter()
    chain = plain.sample(log_probability, start, STEPS)
    seconds = time.perf_counter() - began
    tau = chain.get_autocorr_time(discard=STEPS // 5, quiet=True).max()
    depth = chain.get_chain(discard=STEPS // 5, flat=True)[:, 0] ** 2
    return {
        "cost": seconds / (WALKERS * STEPS / tau),
        "tau": tau,
        "shift": (np.median(depth) - ours["depth"]) / ours["depth_error_own"],
        "width": np.std(depth) / ours["depth_error_own"],
    }
