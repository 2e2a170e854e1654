"""Shared by the tests."""

import csv
import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import ipmproj_ref as ip
from ipmproj_ref.core.tensors import norm, unit_scale

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "ipmproj_ref"]
TI = ip.Elasticity.transversely_isotropic(8, 2, 0.8, 6, 9)
ISOTROPIC = ip.Elasticity.isotropic(1, 0.1)
EXAMPLE = np.array([[-0.8, 0.2, 0.1], [0.2, 0.5, 0.4], [0.1, 0.4, 0.3]])


def relative(A, B, D):
    return norm(A - B) / unit_scale(D)


def accuracy(C):
    """What `auto` promises."""
    return 1e-14 + 2e-15 * C.condition


def needs(program):
    return pytest.mark.skipif(shutil.which(program) is None, reason=f"{program} is not installed")


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=240, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def python(code, **options):
    return run(sys.executable, "-c", code, **options)


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def results(folder, without=()):
    with (folder / "results.csv").open(newline="", encoding="utf-8") as stream:
        return [{key: value for key, value in row.items() if key not in without} for row in csv.DictReader(stream)]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
