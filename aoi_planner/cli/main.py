"""Runs the `aoi-planner` command, and is the one place where errors become exit codes.

The code is 0 for success, 1 if a vehicle or another process failed, and 2 for bad input. As in a
shell, it is 130 after an interrupt, and 141 if the reader of the output has closed the pipe. A
failure that we expect is printed as one line, without a traceback.
"""

import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence

from aoi_planner.cli.errors import RunError
from aoi_planner.cli.parser import AS_FLAGS, build_parser
from aoi_planner.core.errors import InputError
from aoi_planner.core.interrupts import on_first_interrupt
from aoi_planner.core.options import spelling_options


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in `argv`, or else in the process's arguments, and return the exit code."""
    on_first_interrupt(_interrupt)
    logging.basicConfig(format="aoi-planner: %(message)s")
    # A device's name may have characters that the terminal cannot encode.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = build_parser().parse_args(argv)
        # Only the chosen command is imported, so that `--help` is quick and `plan` needs no ROS.
        with spelling_options(AS_FLAGS):
            importlib.import_module(f"aoi_planner.cli.{arguments.command}").run(arguments)
        sys.stdout.flush()
    except (InputError, RunError) as error:
        print(f"aoi-planner: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # Python flushes standard output at exit, which would fail again on the closed pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0


def _interrupt() -> None:
    # The interrupt can leave an object of a library half made, whose finaliser then fails.
    sys.unraisablehook = lambda _: None
    raise KeyboardInterrupt
