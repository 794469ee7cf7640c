"""The `aoi-planner` command: the one place where errors and interrupts become exit codes."""

import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence

from aoi_planner.cli.errors import RunError
from aoi_planner.cli.parser import build_parser
from aoi_planner.nodes.interrupts import on_first_interrupt
from aoi_planner.patrol.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    on_first_interrupt(_interrupt)
    logging.basicConfig(format="aoi-planner: %(message)s")
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name in any script, on any terminal.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = build_parser().parse_args(argv)
        # Only the chosen command is imported, so that `--help` is quick and `plan` needs no ROS.
        importlib.import_module(f"aoi_planner.cli.{arguments.command}").run(arguments)
        sys.stdout.flush()
    except (InputError, RunError) as error:
        print(f"aoi-planner: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0


def _interrupt() -> None:
    raise KeyboardInterrupt
