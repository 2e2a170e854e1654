"""The errors and warnings that users see."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType


class InputError(ValueError):
    """Bad input. The message names the cause; the command line prints it and exits 2."""


class MissingExtraError(ImportError):
    """An optional dependency is absent. The message gives the command that installs it."""


class ConvergenceWarning(RuntimeWarning):
    """At least one tensor did not converge; its `status` says why."""


@contextmanager
def blaming(source: str) -> Iterator[None]:
    """Puts the file or option in front of the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module}. Install it with: python -m pip install {module} "
            f'(or, in a clone of ipmproj-ref: python -m pip install ".[{extra}]")'
        ) from error
