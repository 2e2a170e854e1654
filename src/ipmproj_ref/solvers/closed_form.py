"""The method `closed-form`: the paper's formulas. The kind of material is recognised from its matrix."""

import itertools

import numpy as np

from ipmproj_ref.core import tensors
from ipmproj_ref.core.batch import rows_of
from ipmproj_ref.core.elasticity import Elasticity
from ipmproj_ref.core.tensors import Array, from_spectrum, transpose
from ipmproj_ref.solvers.result import Projection, Settings, Status, blank_projection, record_failure

_STRUCTURE = 1e-13
"""How closely a material must have a symmetry, and the axis be an eigenvector: a few hundred roundings."""
_REFUSAL = (
    "no closed form applies: it takes an isotropic material, a congruence A ↦ WAW, "
    "or a transversely isotropic material whose axis is an eigenvector of D"
)


def solve(D: Array, C: Elasticity, settings: Settings) -> Projection:
    result = blank_projection(len(D))
    result.Y = _answers(D, C)
    result.S = C(D - result.Y)
    result.status[:], result.iterations[:] = Status.CONVERGED, 0
    for row in np.flatnonzero(np.isnan(result.Y[:, 0, 0])).tolist():
        record_failure(result, row, _REFUSAL)
    return result


def _answers(D: Array, C: Elasticity) -> Array:
    """Y, with NaN where no formula applies."""
    if C.shape:
        return np.array([_answers(D[[row]], rows_of(C, row))[0] for row in range(len(D))]).reshape(D.shape)
    scale = tensors.binary_scale(D)[:, None, None]
    return _scaled_answers(D / scale, C.mandel / C.eigenvalues[-1]) * scale


def _scaled_answers(D: Array, mandel: Array) -> Array:
    axes = _axes_of_symmetry(mandel)
    if len(axes) == 3:
        return _isotropic(D, nu=mandel[0, 1] / (mandel[0, 0] + mandel[0, 1]))
    weight = _congruence_weight(mandel)
    if weight is not None:
        return _congruence(D, weight)
    if len(axes) == 1:
        return _transversely_isotropic(D, mandel, axes[0])
    return np.full_like(D, np.nan)


def _axes_of_symmetry(mandel: Array) -> Array:
    """A basis of the axes about which an infinitesimal rotation leaves the material as it is."""
    spins = 2 * tensors.symmetric_product(np.cross(np.eye(3)[:, None], np.eye(3)), np.eye(3))
    _, changes, axes = np.linalg.svd((spins @ mandel - mandel @ spins).reshape(3, 36).T, full_matrices=False)
    return axes[changes < _STRUCTURE]


def _congruence_weight(mandel: Array) -> Array | None:
    """If C(A) = WAW, then 2·C_ikjl − C_ijkl = W_ij W_kl, and contracting the last pair leaves W·tr W."""
    full = (mandel / tensors.MANDEL_MATRIX_WEIGHTS)[tensors.SLOT[:, :, None, None], tensors.SLOT]
    multiple = 2 * np.einsum("ikjk->ij", full) - np.einsum("ijkk->ij", full)
    if np.linalg.eigvalsh(multiple)[0] <= 0:
        return None
    W = multiple / np.sqrt(np.trace(multiple))
    return W if np.linalg.norm(tensors.symmetric_product(W, W) - mandel) < _STRUCTURE else None


def _isotropic(D: Array, nu: float) -> Array:
    """The paper's four cases, by the number of open cracks. The identity is nu = 0."""
    d, Q = np.linalg.eigh(D)
    d1, d2, d3 = d.T
    zero = np.zeros_like(d1)
    one_open = np.array([d1 + nu * d3, d2 + nu * d3, zero])
    two_open = np.array([np.minimum(d1 + nu / (1 - nu) * (d2 + d3), 0), zero, zero])
    y = np.where(d2 + nu * d3 <= 0, one_open, two_open)
    return np.where((d3 <= 0)[:, None, None], D, from_spectrum(y.T, Q))


def _congruence(D: Array, W: Array) -> Array:
    """With W = RRᵀ the norm is ‖RᵀAR‖, and the congruence keeps the cone: clip eigenvalues there."""
    w, V = np.linalg.eigh(W)
    R, R_inverse = V * np.sqrt(w), (V / np.sqrt(w)).T
    values, Q = np.linalg.eigh(R.T @ D @ R)
    return from_spectrum(np.minimum(values, 0), R_inverse.T @ Q)


def _transversely_isotropic(D: Array, mandel: Array, axis: Array) -> Array:
    frame = tensors.frame_with_axis(axis)
    local = frame.T @ D @ frame
    in_plane, turns = np.linalg.eigh(local[:, :2, :2])
    Q = np.concatenate([frame[:, :2] @ turns, np.broadcast_to(frame[:, 2:], (len(D), 3, 1))], axis=2)
    basis = tensors.symmetric_product(frame, frame)
    y = _diagonal_projection(np.column_stack([in_plane, local[:, 2, 2]]), (transpose(basis) @ mandel @ basis)[:3, :3])
    aligned = np.linalg.norm(local[:, :2, 2], axis=1) <= _STRUCTURE * tensors.norm(D)
    return np.where(aligned[:, None, None], from_spectrum(y, Q), np.nan)


def _diagonal_projection(d: Array, K: Array) -> Array:
    """Tries all eight active sets: the paper's four need the axis to carry the largest eigenvalue, and α₃ ≥ 0."""
    best, least = np.zeros_like(d), np.full(len(d), np.inf)
    for pattern in itertools.product((False, True), repeat=3):
        free = np.array(pattern)
        y = np.zeros_like(d)
        y[:, free] = d[:, free] + d[:, ~free] @ np.linalg.solve(K[free][:, free], K[free][:, ~free]).T
        # The multipliers are measured as strains, so that a soft material does not hide a violation.
        pressure = (d - y) @ K[:, ~free] * np.diag(np.linalg.inv(K))[~free]
        violation = np.concatenate([y[:, free], -pressure], axis=1).max(axis=1)
        best, least = np.where((violation < least)[:, None], y, best), np.minimum(violation, least)
    return best
