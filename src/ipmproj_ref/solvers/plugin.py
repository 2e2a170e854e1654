"""Somebody else's Python function as a solver."""

import importlib
import sys
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from ipmproj_ref.core.batch import blocks, rows_of
from ipmproj_ref.core.elasticity import Elasticity
from ipmproj_ref.core.errors import InputError
from ipmproj_ref.core.tensors import Array
from ipmproj_ref.core.validation import real_array
from ipmproj_ref.solvers.result import Projection, Settings, Status, blank_projection, record_failure

ENTRY_POINT_GROUP = "ipmproj_ref.solvers"


def registered() -> dict[str, str]:
    """Name to `module:function`, for the solvers that installed packages announce."""
    return {entry.name: f"{entry.module}:{entry.attr}" for entry in metadata.entry_points(group=ENTRY_POINT_GROUP)}


def load(target: str) -> Callable[..., Any]:
    """`module:function`, also looked for in the working directory, or `path/to/file.py:function`."""
    source, _, name = target.rpartition(":")
    folder, module = (Path(source).parent, Path(source).stem) if source.endswith(".py") else (Path(), source)
    if source.endswith(".py") and not Path(source).is_file():
        raise InputError(f"cannot load the solver {target!r}: there is no file {source}")
    if str(folder.resolve()) not in sys.path:
        sys.path.insert(0, str(folder.resolve()))
    try:
        function: Any = importlib.import_module(module)
        if source.endswith(".py") and not Path(source).samefile(function.__file__):
            raise ImportError(f"the module name {module!r} is already taken; rename the file")
        for part in name.split("."):
            function = getattr(function, part)
    except Exception as error:
        raise InputError(f"cannot load the solver {target!r}: {type(error).__name__}: {error}") from error
    if not callable(function):
        raise InputError(f"the solver {target!r} is not a function")
    return function


def solve(function: Callable[..., Any], D: Array, C: Elasticity, settings: Settings) -> Projection:
    """Calls `function(D, C)` for each tensor, or once per material if `function.batched` is true.

    The data is never rescaled: how a solver copes with units is part of what is judged.
    """
    result = blank_projection(len(D))
    for rows in calls(is_batched(function), C, len(D)):
        index = rows if is_batched(function) else rows.start
        try:
            _store(function(D[index].copy(), rows_of(C, rows.start)), result, index)
        except Exception as error:
            record_failure(result, rows, error)
    return result


def is_batched(function: Callable[..., Any]) -> bool:
    return bool(getattr(function, "batched", False))


def calls(batched: bool, C: Elasticity, count: int) -> list[slice]:
    """The rows of each call."""
    if not batched:
        return list(blocks(count, 1))
    changes = (1 + np.flatnonzero((C.voigt[1:] != C.voigt[:-1]).any(axis=(1, 2)))).tolist() if C.shape else []
    return [slice(start, stop) for start, stop in zip([0, *changes], [*changes, count], strict=True) if stop > start]


def _store(returned: Any, result: Projection, rows: int | slice) -> None:
    """`returned` is Y, or has the attribute Y and any of S, converged and iterations."""
    Y, expected = real_array(getattr(returned, "Y", returned), "the answer"), result.Y[rows].shape
    if returned is None or Y.shape != expected:
        got = "None" if returned is None else f"shape {Y.shape}"
        raise InputError(f"the solver returned {got} for D of shape {expected}")
    result.Y[rows], result.S[rows] = Y, getattr(returned, "S", np.nan)
    result.status[rows] = np.where(getattr(returned, "converged", True), Status.CONVERGED, Status.INACCURATE)
    result.iterations[rows] = getattr(returned, "iterations", 0)
