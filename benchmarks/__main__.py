"""Measure, and write docs/performance.md and its plot. Parts left out keep their figures."""

import argparse
import json
import platform
import re
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import numpy as np
from fits import ROOT
from jinja2 import StrictUndefined, Template
from matplotlib.figure import Figure

from transitfit3.report import style
from transitfit3.report.rounding import written
from transitfit3.support.machine import processors

HERE = Path(__file__).parent
PARTS = {
    "model": lambda data: import_module("benchmarks.model").measure(),
    "sampling": lambda data: import_module("benchmarks.sampling").measure(data),
    "juliet": lambda data: import_module("benchmarks.sampling").measure_juliet(data),
    "velocities": lambda data: import_module("benchmarks.velocities").measure(data),
    "juliet_velocities": lambda data: import_module("benchmarks.velocities").measure_juliet(data),
    "ordinary": lambda data: import_module("benchmarks.ordinary").measure(data),
    "references": lambda data: import_module("benchmarks.commands").references(data),
    "scaling": lambda data: import_module("benchmarks.commands").scaling(),
    "spectrum": lambda data: import_module("benchmarks.spectrum").measure(data),
    "survey": lambda data: import_module("benchmarks.survey").measure(),
}


def machine():
    about = Path("/proc/cpuinfo").read_text() if platform.system() == "Linux" else ""
    name = re.search(r"model name\s*: (.*)", about)
    return f"{processors()} processors ({name[1] if name else platform.machine()})"


def versions():
    packages = "numpy", "numba", "batman-package", "pizzetti", "pytransit", "juliet"
    found = (f"{package} {version(package)}" for package in packages)
    return ", ".join([f"Python {platform.python_version()}", *found])


def plot(cases):
    figure = Figure((7, 3.8), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="Time a call, as a multiple of transitfit3's")
    for peer, marker in (("batman", "o"), ("pizzetti", "s"), ("PyTransit", "^")):
        ratios = [
            c["programs"][peer]["seconds"] / c["programs"]["transitfit3"]["seconds"] for c in cases
        ]
        axes.plot(ratios, np.arange(len(cases)), marker, label=peer)
    axes.axvline(1, color=style.INK, lw=1)
    axes.set_yticks(np.arange(len(cases)), [case["name"] for case in cases])
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.invert_yaxis()
    axes.grid(axis="y", lw=0.3)
    figure.legend(loc="outside upper center", ncols=3)
    figure.savefig(ROOT / "docs/images/performance.png", dpi=110)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "data", type=Path, help="the folder of real light curves that the tests use"
    )
    parser.add_argument("--only", nargs="*", choices=PARTS, default=list(PARTS))
    args, store = parser.parse_args(), HERE / "measured.json"
    for part in args.only:
        print("Measuring:", part, flush=True)
        found = {"versions": versions()}  # first, so that a missing peer loses no measurement
        found[part] = PARTS[part](args.data.resolve())
        stored = json.loads(store.read_text())
        stored["machines"][part] = machine()
        store.write_text(json.dumps(stored | found, indent=1) + "\n")
    measured = json.loads(store.read_text())
    with style.styled():
        plot(measured["model"])
    page = Template(
        (HERE / "performance.md.jinja").read_text(encoding="utf-8"),
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    (ROOT / "docs/performance.md").write_text(
        page.render(measured, written=written) + "\n", encoding="utf-8"
    )


main()
