"""Two Python solvers to be judged, one right and one wrong.

ipmproj verify --solver comparisons/clients/my_solver.py:projected_gradient --families generic,degenerate,units
ipmproj verify --solver comparisons/clients/my_solver.py:clip_eigenvalues
"""

import numpy as np

import ipmproj_ref as ip


def clip_eigenvalues(D: np.ndarray, C: ip.Elasticity) -> np.ndarray:
    """Right only for the identity."""
    values, vectors = np.linalg.eigh(D)
    return vectors * np.minimum(values, 0) @ vectors.T


def projected_gradient(D: np.ndarray, C: ip.Elasticity) -> np.ndarray:
    """Right, but each digit takes about κ steps, so it gives up on ill-conditioned materials."""
    step, Y = 2 / (C.eigenvalues[0] + C.eigenvalues[-1]), D
    for _ in range(2000):
        Y, previous = clip_eigenvalues(Y - step * C(Y - D), C), Y
        if np.linalg.norm(Y - previous) <= 1e-14 * np.linalg.norm(D):
            break
    return Y
