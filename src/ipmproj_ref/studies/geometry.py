"""A faithful picture of a six-dimensional projection: shadows on a plane that keeps both points of contact."""

from dataclasses import dataclass

import numpy as np

from ipmproj_ref.core.elasticity import Elasticity
from ipmproj_ref.core.tensors import Array, from_mandel, to_mandel


@dataclass
class Shadow:
    """Plane coordinates, in units of ‖D‖. Curves are (2, n)."""

    D: Array
    Y: Array
    clipped: Array
    cone_angles: tuple[float, float]
    ellipse: Array
    circle: Array


def shadow(D: Array, C: Elasticity, Y: Array, clipped: Array) -> Shadow:
    """For ‖D‖ = 1. The plane holds the cone's normals at Y and at the Frobenius projection `clipped`.

    So the shadows of the C-norm ball and of the Frobenius ball touch the cone's shadow where the balls touch the cone.
    """
    d, y, f, metric = to_mandel(D), to_mandel(Y), to_mandel(clipped), C.mandel / C.eigenvalues[-1]
    normals = [metric @ (d - y), d - f]
    plane = _first_two_directions([*normals, -y, -f, to_mandel(np.eye(3)), d, np.eye(6)[0]])

    # The cone's shadow is polar to the positive semidefinite directions within the plane.
    turn = np.linspace(-np.pi, np.pi, 1441)
    angles = np.concatenate([turn, [np.arctan2(*(plane @ normal)[::-1]) for normal in (*normals, -y) if normal.any()]])
    directions = from_mandel(np.column_stack([np.cos(angles), np.sin(angles)]) @ plane)
    outward = np.append(angles[np.linalg.eigvalsh(directions)[:, 0] >= -1e-7], 0.0)

    unit_circle, centre = np.array([np.cos(turn), np.sin(turn)]), (plane @ d)[:, None]
    stretch = np.linalg.cholesky(plane @ np.linalg.solve(metric, plane.T))
    return Shadow(
        D=plane @ d,
        Y=plane @ y,
        clipped=plane @ f,
        cone_angles=(outward.max() + np.pi / 2, outward.min() + 3 * np.pi / 2),
        ellipse=centre + np.sqrt((d - y) @ metric @ (d - y)) * stretch @ unit_circle,
        circle=centre + np.linalg.norm(d - f) * unit_circle,
    )


def _first_two_directions(candidates: list[Array]) -> Array:
    axes: list[Array] = []
    for candidate in candidates:
        rest = candidate - sum((axis @ candidate) * axis for axis in axes)
        if np.linalg.norm(rest) > max(1e-13, 1e-6 * float(np.linalg.norm(candidate))):
            axes.append(rest / np.linalg.norm(rest))
    return np.array(axes[:2])
