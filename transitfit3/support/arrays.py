"""Short names for array types, and a few functions of arrays."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.intp]
BoolArray: TypeAlias = NDArray[np.bool_]
#: A structured array, whose fields are read by name.
RecordArray: TypeAlias = NDArray[np.void]
#: One number, or an array of them.
Floats: TypeAlias = float | FloatArray
#: One truth value, or an array of them.
Bools: TypeAlias = bool | np.bool_ | BoolArray


def plain(value: ArrayLike) -> Any:
    """Prepare a result for users: a Python scalar if it has no dimensions, and else an array."""
    array = np.asarray(value)
    return array.item() if array.ndim == 0 else array


def median(values: FloatArray) -> float:
    """`np.median` of a one-dimensional array, and NaN if it is empty.

    It is several times faster, because numpy vectorises a partition about a single place.
    """
    if values.size == 0 or np.isnan(values).any():
        return np.float64(np.nan)
    half = values.size // 2
    parted = np.partition(values, half)
    return parted[half] if values.size % 2 else (parted[:half].max() + parted[half]) / 2


def table_of(columns: Sequence[Floats], rows: int) -> FloatArray:
    """Stack numbers and (rows,) arrays to shape (rows, column), repeating the numbers."""
    table = np.empty((rows, len(columns)))
    for number, column in enumerate(columns):
        table[:, number] = column
    return table


def extremes(rows: FloatArray) -> IntArray:
    """The indices of the rows of a (row, column) array where some column is least or greatest."""
    return np.unique([rows.argmin(axis=0), rows.argmax(axis=0)])


def location_and_shape(rows: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The columns' means and standard deviations, and the Cholesky factor of their correlations.

    The rows are by (row, column). The factor exists even if a column is constant or repeated.
    """
    centre, scale = rows.mean(axis=0), rows.std(axis=0) + 1e-300
    standard = (rows - centre) / scale
    correlation = standard.T @ standard / len(rows) + 1e-10 * np.eye(centre.size)
    return centre, scale, np.linalg.cholesky(correlation)
