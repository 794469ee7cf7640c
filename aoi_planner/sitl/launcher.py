"""Runs the programs of a simulation in order, and leaves no process behind.

`ros2 launch` signals only the processes that it has started itself, and all at once. PX4 has
children of its own, and it cannot shut down once Gazebo's clock has stopped. So the launch files
start this one process instead: `python -m aoi_planner.sitl.launcher FOLDER`. It gives each
program a process group, and ends the groups in reverse order when it is interrupted, when an
essential program ends, or when the launch itself is gone.
"""

import ctypes
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path

from aoi_planner.core.interrupts import on_first_interrupt
from aoi_planner.sitl.program import Program

_PROGRAMS_FILE, _FAILURE_FILE = "programs.json", "failure.txt"
_POLL_S = 0.1
# A program has this long to end before it is killed. `ros2 launch` waits 5 s for all of them.
_GRACE_S = 1.0
_READY_TIMEOUT_S = 300.0  # A world may have to download its models.
_READY_COMMAND_TIMEOUT_S = 20.0
_PR_SET_PDEATHSIG = 1  # This `prctl` option of Linux signals a process when its parent dies.
_TERMINAL_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")


def launcher_command(programs: Sequence[Program], folder: Path) -> list[str]:
    """Store the programs in `folder`, and return the command that runs them."""
    (folder / _PROGRAMS_FILE).write_text(
        json.dumps([asdict(program) for program in programs]), "utf-8"
    )
    return [sys.executable, "-m", "aoi_planner.sitl.launcher", str(folder)]


def failure_in(folder: Path) -> str | None:
    """Return why the simulation in `folder` has failed, or None if it was only interrupted."""
    path = folder / _FAILURE_FILE
    return path.read_text("utf-8") if path.is_file() else None


class _SimulationError(Exception):
    """A program did not start, or an essential one has ended."""


class _Child:
    """Runs one program, passes its output on, and keeps its last lines for an error message."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._last_lines: deque[str] = deque(maxlen=3)
        try:
            self._process = _spawn(program, program.command)
        except OSError as error:
            raise _SimulationError(f"{program.name} cannot be started: {error}") from None
        self._reader = threading.Thread(target=self._pass_output_on, daemon=True)
        self._reader.start()

    def ending(self) -> str | None:
        """Return how the program has ended, or None while it runs."""
        if (code := self._process.poll()) is None:
            return None
        self._reader.join(_GRACE_S)
        how = f"was killed by signal {-code}" if code < 0 else f"ended with exit code {code}"
        return f"{self.program.name} {how}. Its last output: {' | '.join(self._last_lines)}"

    def stop(self) -> None:
        """Interrupt the program's process group, wait a moment, and kill whatever is left."""
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(self._process.pid, signal.SIGINT)
            self._process.wait(_GRACE_S)
        _kill_group(self._process)

    def _pass_output_on(self) -> None:
        for raw_line in self._process.stdout or ():
            if line := _TERMINAL_COLOUR.sub("", raw_line.decode(errors="replace")).strip():
                self._last_lines.append(line)
                _say(f"{self.program.name}: {line}")


class _Supervisor:
    """Starts the programs, watches them, and stops them in reverse order."""

    def __init__(self) -> None:
        self._parent = os.getppid()
        self._interrupted = False
        self._running: list[_Child] = []
        on_first_interrupt(self._on_signal)
        signal.signal(signal.SIGHUP, self._on_signal)

    def run(self, programs: Sequence[Program]) -> None:
        """Start each program once the one before is ready, and block until the simulation ends."""
        with ExitStack() as stack:
            for program in programs:
                if not self._should_go_on():
                    return
                self._running.append(child := _Child(program))
                stack.callback(child.stop)
                self._await_readiness(program)
            while self._should_go_on():
                time.sleep(_POLL_S)

    def _on_signal(self, *_: object) -> None:
        self._interrupted = True

    def _should_go_on(self) -> bool:
        """Return whether the simulation is still wanted. Raise if it has failed."""
        if self._interrupted or os.getppid() != self._parent:
            return False
        for child in list(self._running):
            if ending := child.ending():
                if child.program.essential:
                    raise _SimulationError(ending)
                _say(f"{ending}. The simulation goes on without it.")
                self._running.remove(child)
        return True

    def _await_readiness(self, program: Program) -> None:
        missing, deadline_s = program.ready_texts, time.monotonic() + _READY_TIMEOUT_S
        if missing:
            _say(f"Waiting for {program.name} to offer {', '.join(missing)}.")
        while missing and self._should_go_on():
            if time.monotonic() > deadline_s:
                raise _SimulationError(
                    f"{program.name} has not offered {missing[0]} in {_READY_TIMEOUT_S:g} s"
                )
            output = self._ask_readiness(program)
            missing = [text for text in missing if text not in output]

    def _ask_readiness(self, program: Program) -> str:
        """Return what the program's ready command prints, or nothing if it is cut short."""
        process = _spawn(program, program.ready_command)
        deadline_s = time.monotonic() + _READY_COMMAND_TIMEOUT_S
        try:
            # Without this pause, a command that answers at once would be run in a busy loop.
            time.sleep(_POLL_S)
            while self._should_go_on() and time.monotonic() < deadline_s:
                with suppress(subprocess.TimeoutExpired):
                    return process.communicate(timeout=_POLL_S)[0].decode(errors="replace")
            return ""
        finally:
            _kill_group(process)


def _spawn(program: Program, command: list[str]) -> "subprocess.Popen[bytes]":
    """Start a process in a group of its own. Linux kills it if this process is killed."""
    prctl = getattr(ctypes.CDLL(None), "prctl", None)
    return subprocess.Popen(
        command,
        cwd=program.folder,
        env=os.environ | program.environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
        preexec_fn=(lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))) if prctl else None,
    )


def _kill_group(leader: "subprocess.Popen[bytes]") -> None:
    with suppress(ProcessLookupError):
        os.killpg(leader.pid, signal.SIGKILL)
    leader.wait()


def _say(line: str) -> None:
    """Print a line. Nobody reads it once the launch is gone, and that must not stop us."""
    with suppress(OSError):
        os.write(sys.stdout.fileno(), f"{line}\n".encode())


def main(folder: Path) -> int:
    """Run the programs stored in `folder`. On a failure, write the reason there and return 1."""
    stored = json.loads((folder / _PROGRAMS_FILE).read_text("utf-8"))
    try:
        _Supervisor().run([Program(**fields) for fields in stored])
    except _SimulationError as error:
        (folder / _FAILURE_FILE).write_text(str(error), "utf-8")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
