"""How kernels are compiled and cached."""

from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
#: numba compiles a kernel anew for each literal integer that it is passed, but not for these.
integer = cast(Callable[[int], int], np.intp)


def _digest_of_kernels() -> str:
    package = Path(__file__).parent
    sources = [Path(__file__), *sorted(package.glob("transit/*.py"))]
    sources += package.glob("inference/kernel.py")
    return sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:10]


_DIGEST = _digest_of_kernels()


def _compile(function: Function, **options: Any) -> Function:
    # numba checks only a function's own file for changes, though its cache holds the callees too.
    # Cache files are named after the function, so the digest retires them all together.
    function.__qualname__ += f"_{_DIGEST}"
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    # Only other kernels call a private one, and its Python wrapper would be slow to compile.
    options["no_cpython_wrapper"] = function.__name__.startswith("_")
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install folder nor the user's cache can be written
        return cast(Function, numba.njit(**options)(function))
    if options.get("_nrt") is False:
        _load_now(compiled)
    return cast(Function, compiled)


def _load_now(compiled: Any) -> None:
    """Load a cached kernel before its callers, as compiling it would.

    Each caller's cache holds a copy of it, optimised again and so rounding differently, and the
    first copy loaded serves all. A seed would then give one result cold and another warm.
    """
    with suppress(AttributeError, ImportError):  # numba's index is private, and names our types
        for signature, processor, _ in compiled._cache._cache_file._load_index():
            if processor == compiled.targetctx.codegen().magic_tuple():
                compiled.compile(signature)


def kernel(function: Function) -> Function:
    """Compile a function that makes no new arrays.

    It then needs no reference counts, which are atomic, and on which threads would queue.
    """
    return _compile(function, fastmath={"contract"}, _nrt=False)


def inlined_kernel(function: Function) -> Function:
    """A `kernel` that is copied into its callers, as passing it its many arrays would be slow."""
    return _compile(function, fastmath={"contract"}, _nrt=False, forceinline=True)


def summing_kernel(function: Function) -> Function:
    """A `kernel` whose sums may be reordered, so that they run in vector registers."""
    return _compile(function, fastmath={"contract", "reassoc", "nsz"}, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes arrays."""
    return _compile(function, fastmath={"contract"})
