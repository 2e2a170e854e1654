"""Tensors in text tables."""

from pathlib import Path

import numpy as np

from ipmproj_ref.core.errors import InputError
from ipmproj_ref.files.field import Entry, RawField


def table_entries(path: Path, lines: list[str]) -> list[Entry]:
    try:
        values = np.loadtxt([line.replace(",", " ") for line in lines], ndmin=2)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error
    return [Entry("", lambda: RawField(values, "a plain table"))]
