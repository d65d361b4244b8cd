"""Whole commands, each in a process of its own: wall time and peak memory."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml
from astropy.table import Table
from fits import ROOT, settings_of

from transitfit3 import Fitter
from transitfit3.config.document import Document
from transitfit3.log import Log
from transitfit3.studies.simulation import simulate


def timed(*arguments, status=0, **environment):
    """Seconds, and megabytes at the peak."""
    unlimited = {
        key: value for key, value in os.environ.items() if not key.endswith("_NUM_THREADS")
    }
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "transitfit3", *map(str, arguments)],
        env=unlimited | environment,
        **quiet,
    )
    _, ended, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(ended)
    if status is not None and process.returncode != status:
        raise RuntimeError(f"transitfit3 {arguments} ended with status {process.returncode}")
    return {"seconds": time.perf_counter() - began, "megabytes": usage.ru_maxrss / 1024}


def fitted(settings, **options):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "fit.yaml").write_text(yaml.safe_dump(settings))
        cost = timed("run", folder / "fit.yaml", "--output", folder, **options)
        summary = json.loads((folder / "summary.json").read_text())
    sampler = summary["sampler"]
    return cost | {
        "points": summary["model"]["points"],
        "steps": sampler["steps"],
        "tau": sampler["max_autocorrelation_time"],
    }


def references(data):
    """The five reference fits, and the waits before a fit begins."""
    with tempfile.TemporaryDirectory() as name:
        cache, bad = Path(name), Path(name) / "bad.yaml"
        bad.write_text("lightcurve: star.fits\n")
        first = fitted(settings_of("kepler-6"), NUMBA_CACHE_DIR=str(cache), MPLCONFIGDIR=str(cache))
        waits = {
            "help": np.median([timed("--help")["seconds"] for _ in range(5)]),
            "error": np.median([timed("run", bad, status=2)["seconds"] for _ in range(5)]),
        }
    names = "kepler-6", "hat-p-7", "tres-2-q0", "wasp-4", "tres-2"
    fits = {name: fitted(settings_of(name, data)) for name in names}
    return waits | {"first": first, "fits": fits, "calls": _likelihood_cost(data)}


def _likelihood_cost(data):
    """Nanoseconds a point for one set of parameters, of a call with 64 of them on one thread."""
    fitter = Fitter(**settings_of("tres-2", data))
    likelihood, rows = fitter.likelihood, np.tile(list(fitter.best_fit.values()), (64, 1))
    seconds = []
    for _ in range(15):
        began = time.perf_counter()
        likelihood(rows)
        seconds.append(time.perf_counter() - began)
    return np.median(seconds) / 64 / fitter._problem.evaluator.windows.time.size * 1e9


def scaling():
    """A simulated TrES-2, and one watched ten times as long, each for the same number of steps."""
    found = []
    for days in (1000, 10_000):
        curve = {
            "simulate": {"days": days, "scatter": 2.3e-4},
            "exposure": "58.85 s",
            "band": "kepler",
        }
        planet = {
            "period": 2.4706,
            "t0": 2454955.76,
            "radius_ratio": 0.125,
            "impact": 0.84,
            "duration": 0.0748,
        }
        darkening = {"coefficients": {"c2": 1.44, "c3": -1.08, "c4": 0.32}}
        made = simulate(
            Document({"lightcurves": curve, "planets": planet, "limb_darkening": darkening}),
            0,
            Log(quiet=True),
        )
        table = made.settings["lightcurves"][0]["data"]
        with tempfile.TemporaryDirectory() as folder:
            for number, start in enumerate(range(0, len(table), 44_000)):  # a month to a file
                table[start : start + 44_000].write(Path(folder, f"{number}.fits"))
            settings = {
                "lightcurves": f"{folder}/*.fits",
                "planets": planet,
                "sampler": {"max_steps": 100},
            }
            found.append(fitted(settings, status=3) | {"read": len(table)})
    return found


def survey(stars=100):
    """Planet hosts with a quarter each of long cadence, on one worker and on two."""
    random = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name:
        for star in range(stars):
            curve = {
                "simulate": {"days": 90, "scatter": 5e-5},
                "exposure": "1765.5 s",
                "band": "kepler",
            }
            planet = {"period": float(2 * 10 ** random.random()), "t0": 2455001.0}
            planet |= {
                "radius_ratio": float(0.04 * 3 ** random.random()),
                "impact": random.uniform(0, 0.8),
            }
            host = {"teff": random.uniform(4800, 6400), "logg": 4.4, "feh": 0.0}
            settings = {"star": host, "lightcurves": curve, "planets": planet}
            made = simulate(
                Document(settings | {"limb_darkening": {"prior": "fixed"}}), star, Log(quiet=True)
            )
            del made.settings["limb_darkening"]
            made.write(Path(name, f"star-{star}"), False)
        found = {"stars": stars}
        for workers in (1, 2):
            output = Path(name, f"on-{workers}")
            configs = sorted(Path(name).glob("star-*/fit.yaml"))
            found[f"on_{workers}"] = timed(
                "batch", *configs, "--workers", workers, "--output", output, status=None
            )["seconds"]
        table = Table.read(output / "batch.ecsv")
        shutil.copy(output / "offsets.png", ROOT / "docs/images/survey.png")
    return found | {
        "converged": int(np.sum(table["status"] == "ok")),
        "offsets": table.meta["offsets"],
    }
