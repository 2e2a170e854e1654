"""Run with: pytest comparisons/clients"""

from my_solver import projected_gradient

from ipmproj_ref.testing import assert_projects


def test_my_solver_projects() -> None:
    assert_projects(projected_gradient, families=["generic", "degenerate", "units", "tilted"])
