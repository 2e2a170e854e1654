"""Voigt stiffness matrices from material constants. All arguments broadcast."""

import numpy as np
from numpy.typing import ArrayLike

from ipmproj_ref.core import tensors
from ipmproj_ref.core.errors import InputError
from ipmproj_ref.core.tensors import COLUMNS, MULTIPLICITY, ROWS, Array, Mask
from ipmproj_ref.core.validation import finite_array, first_index, label, symmetric_array


def isotropic(E: ArrayLike, nu: ArrayLike) -> Array:
    E, nu = _constants(E=E, nu=nu)
    _require(E > 0, E, "E", "positive")
    _require((nu > -1) & (nu < 0.5), nu, "nu", "strictly between -1 and 0.5")
    shear = E / (2 * (1 + nu))
    lame = E * nu / ((1 + nu) * (1 - 2 * nu))
    return _orthotropic_pattern([lame + 2 * shear] * 3, [lame] * 3, [shear] * 3)


def transversely_isotropic(
    a1: ArrayLike, a2: ArrayLike, a3: ArrayLike, a4: ArrayLike, a5: ArrayLike, axis: ArrayLike
) -> Array:
    a1, a2, a3, a4, a5 = _constants(a1=a1, a2=a2, a3=a3, a4=a4, a5=a5)
    direction = finite_array(axis, "axis", (3,))
    size = np.abs(direction).max(axis=-1)
    _require(size > 0, size, "the length of axis", "positive")
    upright = _orthotropic_pattern([a2 + a5, a2 + a5, a1], [a3, a3, a2 - a5], [a4, a4, a5])
    return rotated(upright, tensors.frame_with_axis(direction / size[..., None]))


def orthotropic(*constants: ArrayLike) -> Array:
    names = ("E1", "E2", "E3", "nu12", "nu13", "nu23", "G12", "G13", "G23")
    values = _constants(**dict(zip(names, constants, strict=True)))
    for name, value in zip(names, values, strict=True):
        if not name.startswith("nu"):
            _require(value > 0, value, name, "positive")
    E1, E2, E3, nu12, nu13, nu23, G12, G13, G23 = values
    nu21, nu31, nu32 = nu12 * E2 / E1, nu13 * E3 / E1, nu23 * E3 / E2
    volume = 1 - nu12 * nu21 - nu23 * nu32 - nu13 * nu31 - 2 * nu21 * nu32 * nu13
    name = "for a positive definite material, 1 - nu12 nu21 - nu23 nu32 - nu13 nu31 - 2 nu21 nu32 nu13"
    _require(volume > 0, volume, name, "positive")
    normal = [E1 * (1 - nu23 * nu32), E2 * (1 - nu13 * nu31), E3 * (1 - nu12 * nu21)]
    coupling = [E2 * (nu32 + nu12 * nu31), E1 * (nu31 + nu21 * nu32), E1 * (nu21 + nu31 * nu23)]
    return _orthotropic_pattern([c / volume for c in normal], [c / volume for c in coupling], [G23, G13, G12])


def congruence(W: ArrayLike) -> Array:
    weight = symmetric_array(W, "W")
    smallest = np.linalg.eigvalsh(weight)[..., 0]
    _require(smallest > 0, smallest, "for a positive definite material, the smallest eigenvalue of W", "positive")
    return tensors.symmetric_product_voigt(weight, weight)


def from_tensor(C_ijkl: ArrayLike) -> Array:
    C = finite_array(C_ijkl, "C_ijkl", (3, 3, 3, 3))
    entries = (-4, -3, -2, -1)
    for axes, rule in (((-4, -3), "C_ijkl = C_jikl"), ((-2, -1), "C_ijkl = C_ijlk")):
        defect = np.abs(C - np.swapaxes(C, *axes)).max(axis=entries)
        symmetric = defect <= 1e-12 * np.abs(C).max(axis=entries)
        _require(symmetric, defect, f"the departure from the minor symmetry {rule}", "zero to rounding")
    return C[..., ROWS[:, None], COLUMNS[:, None], ROWS[None, :], COLUMNS[None, :]]


def rotated(voigt: Array, Q: ArrayLike) -> Array:
    rotation = finite_array(Q, "Q", (3, 3))
    defect = tensors.norm(tensors.transpose(rotation) @ rotation - np.eye(3))
    _require(defect < 1e-6, defect, "Q is not orthogonal: ‖QᵀQ − I‖", "below 1e-6")
    bond = tensors.symmetric_product_voigt(rotation, rotation) * MULTIPLICITY
    return tensors.symmetric_part(bond @ voigt @ tensors.transpose(bond))


def _orthotropic_pattern(normal: list[Array], coupling: list[Array], shear: list[Array]) -> Array:
    """`coupling` and `shear` are in the order 23 13 12."""
    voigt = np.zeros((*np.shape(normal[0]), 6, 6))
    for k, (i, j) in enumerate(tensors.PAIRS[3:]):
        voigt[..., k, k] = normal[k]
        voigt[..., i, j] = voigt[..., j, i] = coupling[k]
        voigt[..., 3 + k, 3 + k] = shear[k]
    return voigt


def _constants(**named: ArrayLike) -> tuple[Array, ...]:
    arrays = {name: finite_array(value, name) for name, value in named.items()}
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"the shapes of the constants do not broadcast: {shapes}") from None


def _require(good: Mask, values: Array, name: str, rule: str) -> None:
    if not np.all(good):
        index = first_index(~good)
        raise InputError(f"{label(name, index)} must be {rule}, but is {float(values[index])!r}")
