"""Projection of symmetric 3×3 tensors onto the negative semidefinite cone, in the norm of an elasticity tensor."""

from ipmproj_ref._version import __version__
from ipmproj_ref.core.elasticity import Elasticity
from ipmproj_ref.core.errors import ConvergenceWarning, InputError

__all__ = ["ConvergenceWarning", "Elasticity", "InputError", "__version__"]
