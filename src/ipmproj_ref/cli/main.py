"""Entry point. Exit 0: done; 1: a check failed; 2: bad input."""

import argparse
import io
import logging
import os
import re
import sys
from collections.abc import Sequence

from ipmproj_ref._version import __version__
from ipmproj_ref.cli import audit, cases, compare, explain, project, verify
from ipmproj_ref.core.errors import InputError, MissingExtraError

# Each has `configure(parser)` and `run(arguments)`, and imports what is slow inside `run`, to keep --help quick.
COMMANDS = {
    "compare": compare,
    "project": project,
    "verify": verify,
    "cases": cases,
    "audit": audit,
    "explain": explain,
}


class _Notices(logging.Handler):
    """Looks standard error up each time: a progress bar replaces it, to keep its own line intact."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ipmproj",
        description="Project symmetric tensors onto the negative semidefinite cone, and judge solvers that do.",
        epilog="Exit status: 0 done, 1 a check failed, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"ipmproj-ref {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        # Abbreviated flags would stop working as soon as a release adds a similar one.
        module.configure(commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # κ and ‖·‖ must not crash a legacy console
    # argparse would take a list such as -1,0,2 for a flag; after a space it does not.
    words = [f" {word}" if re.match(r"-[\d.].*,", word) else word for word in (sys.argv[1:] if argv is None else argv)]
    arguments = build_parser().parse_args(words)
    notices = logging.getLogger("ipmproj_ref")
    notices.setLevel(logging.INFO)
    notices.handlers = [_Notices()]
    try:
        return int(COMMANDS[arguments.command].run(arguments))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, MissingExtraError, OSError) as error:
        print(f"ipmproj {arguments.command}: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"ipmproj {arguments.command}: interrupted", file=sys.stderr)
        return 130
