"""Speed and memory, against peers in the same run: `python -m benchmarks`."""

import os
import sys
from pathlib import Path

# The tests' independent twins give the errors, and their helpers find the light curves.
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
os.environ.setdefault("NUMBA_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
