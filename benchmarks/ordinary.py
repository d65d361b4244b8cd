"""The ordinary fits of `tests/ordinary.py`, each on one thread in a fresh process.

The release is timed in the same run, on a few of them. The manual does not quote it: its times
are kept to show whether a change has made things slower. As a script, this makes one fit.
"""

import json
import logging
import os
import resource
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from fits import ROOT
from ordinary import REAL, SIMULATED, SYSTEMS, case

from transitfit3 import Fitter

SEEDS = 3
#: The release's times for these vary sevenfold with the seed, so both programs get more seeds.
BY_RELEASE, SEEDS_BY_RELEASE = ("hat-p-7", "three planets", "five planets", "K2-32"), 5


def measure(data):
    from benchmarks.released import released

    with released() as release, ThreadPoolExecutor(2) as pool:

        def fitted(code, names):
            _in_fresh_process(code, "hat-p-7", 0, data)  # to compile
            runs = {
                name: [
                    pool.submit(_in_fresh_process, code, name, n, data)
                    for n in range(SEEDS_BY_RELEASE if name in BY_RELEASE else SEEDS)
                ]
                for name in names
            }
            return {name: [run.result() for run in seeds] for name, seeds in runs.items()}

        return {
            "fits": fitted(ROOT, [*SIMULATED, *REAL, *SYSTEMS]),
            "released": fitted(release, BY_RELEASE),
        }


def _in_fresh_process(code, name, seed, data):
    path = os.pathsep.join([str(code), str(ROOT / "tests")])
    environment = {"PYTHONPATH": path, "PYTHONSAFEPATH": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = sys.executable, __file__, name, str(seed), str(data)
    found = json.loads(subprocess.check_output(command, env=os.environ | environment))
    print(f"{name}, seed {seed}: {found}", file=sys.stderr, flush=True)
    return found


def _fitted(name, seed, data):
    result = Fitter(**case(name, seed, data)).run(progress=False)
    return {
        "seconds": round(time.process_time(), 2),
        "converged": result.converged,
        "steps": result.summary["sampler"]["steps"],
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }


if __name__ == "__main__":
    logging.getLogger("transitfit3").setLevel(logging.ERROR)
    print(json.dumps(_fitted(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3]))))
