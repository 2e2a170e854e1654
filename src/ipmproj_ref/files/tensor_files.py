"""Tensors from any supported file."""

from pathlib import Path

from ipmproj_ref.core.errors import InputError
from ipmproj_ref.files.assemble import assemble
from ipmproj_ref.files.components import SHEAR_FACTORS, parse_order
from ipmproj_ref.files.field import Entry, TensorField
from ipmproj_ref.files.numpy_files import numpy_entries
from ipmproj_ref.files.selection import choose
from ipmproj_ref.files.tables import table_entries
from ipmproj_ref.files.text import check_readable, read_text, split_lines


def read_tensors(
    path: Path | str,
    *,
    order: str | None = None,
    shear: str | None = None,
    field: str | None = None,
    step: str | None = None,
    allow_nonfinite: bool = False,
    plane_stress: bool = False,
) -> TensorField:
    """Read one field at one step. `order` and `shear` supply what the file does not state.

    With `allow_nonfinite`, meant for answers that are to be judged, NaN, infinity and unsymmetric matrices pass
    unchanged. With `plane_stress`, the components 11, 22 and 12 are enough.
    """
    path = Path(path)
    if shear is not None and shear not in SHEAR_FACTORS:
        raise InputError(f"--shear must be one of {', '.join(SHEAR_FACTORS)}, not {shear!r}")
    columns = None if order is None else parse_order(order)
    check_readable(path)
    entry, what = choose(path, _entries(path), field, step)
    return assemble(path, entry.load(), what, columns, shear, allow_nonfinite, plane_stress)


def side_files(path: Path) -> list[Path]:
    """The other files that reading `path` opens."""
    return sorted(path.parent.glob("*.h5")) if path.suffix.lower() == ".xdmf" else []


def _entries(path: Path) -> list[Entry]:
    if path.suffix.lower() in (".npy", ".npz"):
        return numpy_entries(path)
    return table_entries(path, split_lines(path, read_text(path)))
