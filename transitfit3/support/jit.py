"""How kernels are compiled and cached. None uses `fastmath`: see `transit.arithmetic`."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
#: numba compiles a kernel anew for each literal integer that it is passed, but not for these.
integer = cast(Callable[[int], int], np.intp)


def _digest_of_kernels() -> str:
    package = Path(__file__).parents[1]
    sources = [Path(__file__), *sorted(package.glob("transit/*.py"))]
    sources += sorted(package.glob("likelihood/*kernel.py"))
    return sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:10]


_DIGEST = _digest_of_kernels()


def _compile(function: Function, *, allocates: bool = False, **options: Any) -> Function:
    # numba checks only a function's own file for changes, though its cache holds the callees too.
    # Cache files are named after the function, so the digest retires them all together.
    function.__qualname__ += f"_{_DIGEST}"
    options |= {"nogil": True, "error_model": "numpy"}
    # The next three options are private to numba, so pyproject.toml bounds its version.
    options |= {"_nrt": allocates, "no_cfunc_wrapper": True}
    # Only other kernels call a private one, and its Python wrapper would be slow to compile.
    options["no_cpython_wrapper"] = function.__name__.startswith("_")
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install folder nor the user's cache can be written
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile a function that makes no new arrays.

    It then needs no reference counts, which are atomic, and on which threads would queue.
    """
    return _compile(function)


def inlined_kernel(function: Function) -> Function:
    """A `kernel` that is copied into its callers, as passing it its many arrays would be slow."""
    return _compile(function, forceinline=True)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes arrays."""
    return _compile(function, allocates=True)
