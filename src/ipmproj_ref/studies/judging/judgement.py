"""Answers to a data set, verified and, where they fail, diagnosed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ipmproj_ref.core.batch import rows_of
from ipmproj_ref.core.errors import InputError
from ipmproj_ref.core.tensors import Array, Indices
from ipmproj_ref.studies.datasets import Dataset
from ipmproj_ref.studies.judging.diagnosis import Diagnosis, diagnose
from ipmproj_ref.studies.judging.mistakes import exact
from ipmproj_ref.verification.verify import Verdict, Verification, verify


@dataclass(frozen=True)
class Tally:
    tensors: int
    passed: int
    failed: int
    undecided: int
    worst_index: int
    """The tensor with the largest upper bound; the two bounds are its own."""
    worst_lower: float
    worst_upper: float


@dataclass(frozen=True)
class Example:
    index: int
    D: Array
    voigt: Array
    Y: Array
    expected: Array


@dataclass
class Judgement:
    data: Dataset
    Y: Array
    rigorous: bool
    verification: Verification
    diagnosis: Diagnosis | None
    messages: dict[int, str]

    @property
    def passed(self) -> bool:
        return bool(self.verification.passed.all())

    @cached_property
    def total(self) -> Tally:
        return self._tally(np.arange(len(self.data)))

    @cached_property
    def families(self) -> dict[str, Tally]:
        names = self.data.labels.get("family", np.array([]))
        return {name: self._tally(np.flatnonzero(names == name)) for name in dict.fromkeys(names.tolist())}

    @cached_property
    def simplest_failure(self) -> Example | None:
        """Of those with the main cause: fewest digits to read, then mildest material, then largest error."""
        if self.diagnosis is None:
            return None
        failing = np.flatnonzero(~self.verification.passed)
        rows = self.diagnosis.causes[0].rows if self.diagnosis.causes else failing[:1000]

        def complexity(row: int) -> tuple[int, float, float]:
            C = rows_of(self.data.C, row)
            written = len(str(self.data.D[row].tolist() + C.voigt.tolist()))
            return written // 40, round(float(np.log10(C.condition))), -self.verification.error_lower[row]

        row = min(rows.tolist(), key=complexity)
        D, C = self.data.D[row], rows_of(self.data.C, row)
        return Example(row, D, C.voigt, self.Y[row], exact(D, C))

    def _tally(self, rows: Indices) -> Tally:
        bounds = self.verification
        passed, failed, undecided = np.bincount(bounds.verdict[rows], minlength=len(Verdict)).tolist()
        worst = int(rows[np.argmax(bounds.error_upper[rows])])
        return Tally(len(rows), passed, failed, undecided, worst, float(bounds.error_lower[worst]), float(bounds.error_upper[worst]))


def judge(
    data: Dataset, Y: Array, tol: float, rigorous: bool = False, messages: dict[int, str] | None = None
) -> Judgement:
    if not len(data):
        raise InputError(f"there are no tensors to judge: {data.description}")
    verification = verify(data.D, data.C, Y, tol, rigorous=rigorous)
    diagnosis = None if verification.passed.all() else diagnose(data, Y, ~verification.passed, tol)
    return Judgement(data, Y, rigorous, verification, diagnosis, messages or {})
