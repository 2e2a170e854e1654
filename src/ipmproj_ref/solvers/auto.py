"""The method `auto`: the fastest route to full accuracy, checked before it says converged."""

import numpy as np

from ipmproj_ref.core.batch import rows_of
from ipmproj_ref.core.elasticity import Elasticity
from ipmproj_ref.core.tensors import Array, Indices, binary_scale
from ipmproj_ref.core.validation import check_symmetric, symmetry_tolerance
from ipmproj_ref.solvers.batching import for_each_block, kernel_input, kernel_outputs, material_inputs
from ipmproj_ref.solvers.kernels.interior_point import KERNELS
from ipmproj_ref.solvers.kernels.rank_one import rank_one_kernel
from ipmproj_ref.solvers.kernels.refinement import refinement_kernel
from ipmproj_ref.solvers.result import Projection, Settings, Status, blank_projection

_INTERIOR_POINT_RUNS = ((2.0, 1e-9, 40.0), (2e2, 1e-18, 60.0), (2e5, 1e-30, 100.0), (2.0, 1e-30, 100.0))
"""Start, tolerance and iteration cap, tried in turn until Newton's method can finish.

A soft material lets X be √κ times larger than D, and a start much smaller than X can stall on the cone's boundary.
"""


def solve(D: Array, C: Elasticity, settings: Settings) -> Projection:
    """D may be unchecked: the first kernel leaves invalid rows unsolved, and only those are looked at again."""
    result = blank_projection(len(D))
    tolerance = symmetry_tolerance(D.dtype)

    def solve_block(rows: slice) -> None:
        if rank_one_kernel(kernel_input(D[rows]), tolerance, *material_inputs(C, rows), kernel_outputs(result, rows)):
            unsolved = rows.start + np.flatnonzero(result.status[rows])
            check_symmetric(D[unsolved], "D")
            for limits in _INTERIOR_POINT_RUNS:
                if len(unsolved):
                    _solve_carefully(D[unsolved], rows_of(C, unsolved), limits, result, unsolved)
                    unsolved = unsolved[result.status[unsolved] != Status.CONVERGED]

    for_each_block(solve_block, len(D), settings.threads)
    return result


def _solve_carefully(D: Array, C: Elasticity, limits: tuple[float, ...], result: Projection, rows: Indices) -> None:
    """IPM-Proj with the AHO direction, then Newton steps, into `rows` of `result`."""
    scale = binary_scale(D.astype(np.float64))[:, None, None]  # so that S cannot overflow between the two kernels
    problem = kernel_input(D / scale), *material_inputs(C, slice(None))
    part = blank_projection(len(D))
    KERNELS["aho"](*problem, (1.0, *limits), kernel_outputs(part))
    result.iterations[rows] += part.iterations
    refinement_kernel(*problem, kernel_outputs(part))
    result.iterations[rows] += part.iterations
    with np.errstate(over="ignore"):
        result.Y[rows], result.S[rows], result.status[rows] = part.Y * scale, part.S * scale, part.status
