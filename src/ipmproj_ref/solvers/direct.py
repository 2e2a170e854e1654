"""Clarabel and SCS called without CVXPY, on the paper's QSDP in six unknowns: the fair peers for timing."""

import clarabel
import numpy as np
import scs
from scipy import sparse

from ipmproj_ref.core.elasticity import Elasticity
from ipmproj_ref.core.tensors import Array, from_mandel, to_mandel
from ipmproj_ref.solvers.conic_options import conic_options
from ipmproj_ref.solvers.result import Projection, Settings, Status
from ipmproj_ref.solvers.row_by_row import Answer, solve_rows

# Our positions in each solver's order: 11 12 22 13 23 33 for Clarabel, 11 12 13 22 23 33 for SCS.
_CLARABEL_ORDER, _SCS_ORDER = [0, 5, 1, 4, 3, 2], [0, 5, 4, 1, 3, 2]
_CLARABEL_STATUSES = {
    "Solved": Status.CONVERGED,
    "AlmostSolved": Status.INACCURATE,
    "MaxIterations": Status.MAX_ITERATIONS,
    "NumericalError": Status.BREAKDOWN,
    "InsufficientProgress": Status.BREAKDOWN,
}
_SCS_STATUSES = {1: Status.CONVERGED, 2: Status.INACCURATE}


class _Program:
    """Minimise ½xᵀPx + qᵀx with Ax + s = 0 and s in the cone. A = −(a permutation), so the multiplier is S."""

    def __init__(self, order: list[int]) -> None:
        self.A, self.b, self._from_order = sparse.csc_matrix(-np.eye(6)[order]), np.zeros(6), np.argsort(order)
        self._mandel = b""

    def objective(self, D: Array, mandel: Array) -> tuple[sparse.csc_matrix, Array]:
        if mandel.tobytes() != self._mandel:
            self._mandel, self._P = mandel.tobytes(), sparse.csc_matrix(np.triu(mandel))
        return self._P, mandel @ to_mandel(D)

    def tensors(self, x: Array, multiplier: Array) -> tuple[Array, Array]:
        return -from_mandel(np.asarray(x)), from_mandel(np.asarray(multiplier)[self._from_order])


def solve_clarabel(tight: bool, D: Array, C: Elasticity, settings: Settings) -> Projection:
    program, cones, options = _Program(_CLARABEL_ORDER), [clarabel.PSDTriangleConeT(3)], clarabel.DefaultSettings()
    for name, value in {"verbose": False, **conic_options("CLARABEL", tight, settings)}.items():
        setattr(options, name, value)

    def solve_one(tensor: Array, mandel: Array) -> Answer:
        found = clarabel.DefaultSolver(*program.objective(tensor, mandel), program.A, program.b, cones, options).solve()
        if str(found.status) not in _CLARABEL_STATUSES:
            raise ArithmeticError(f"Clarabel reported {found.status}")
        status = _CLARABEL_STATUSES[str(found.status)]
        return Answer(*program.tensors(found.x, found.z), status, found.iterations, found.solve_time)

    return solve_rows(solve_one, D, C, settings)


def solve_scs(tight: bool, D: Array, C: Elasticity, settings: Settings) -> Projection:
    program, options = _Program(_SCS_ORDER), conic_options("SCS", tight, settings)

    def solve_one(tensor: Array, mandel: Array) -> Answer:
        P, q = program.objective(tensor, mandel)
        found = scs.SCS({"P": P, "A": program.A, "b": program.b, "c": q}, {"s": [3]}, verbose=False, **options).solve()
        info = found["info"]
        if info["status_val"] not in _SCS_STATUSES:
            raise ArithmeticError(f"SCS reported {info['status']}")
        seconds = (info["setup_time"] + info["solve_time"]) / 1000
        return Answer(*program.tensors(found["x"], found["y"]), _SCS_STATUSES[info["status_val"]], info["iter"], seconds)

    return solve_rows(solve_one, D, C, settings)
