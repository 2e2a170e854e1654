"""The paper's random transversely isotropic problems, for the benchmarks."""

import warnings

import numpy as np
from scipy.stats import ortho_group

import ipmproj_ref as ip

TI = ip.Elasticity.transversely_isotropic(8, 2, 0.8, 6, 9)


def nontrivial_tensors(count: int) -> np.ndarray:
    """Eigenvalues uniform in [−1, 1], without those whose projection is D or zero."""
    rng = np.random.default_rng(0)
    Q = ortho_group.rvs(3, 2 * count, random_state=rng)
    D = Q * rng.uniform(-1, 1, (2 * count, 1, 3)) @ Q.swapaxes(1, 2)
    D = (D + D.swapaxes(1, 2)) / 2
    return D[(np.linalg.eigvalsh(D)[:, -1] > 0) & (np.linalg.eigvalsh(TI(D))[:, 0] < 0)][:count]


def quiet_project(D: np.ndarray, method: str = "auto", threads: int = 1) -> ip.Projection:
    """NT's breakdowns are expected here, and show in its error."""
    with warnings.catch_warnings(action="ignore", category=ip.ConvergenceWarning):
        return ip.project(D, TI, method, threads=threads)
