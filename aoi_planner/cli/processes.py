"""Starts the demo's child processes, and ends them when the command ends.

Each child writes to a log file, which keeps the terminal free for the demo's own text. If a child
ends early, the last line of its log is reported as the reason.
"""

import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

import yaml

from aoi_planner.cli.errors import RunError
from aoi_planner.core.interrupts import ignore_interrupts

_GRACE_S = 3.0  # A child has this long to end after SIGTERM, before it is killed.


class Processes:
    """Holds the running children by name. Their logs and parameter files go into `folder`."""

    def __init__(self, folder: Path, namespace: str) -> None:
        self._folder = folder
        self._namespace = namespace
        self._children: dict[str, subprocess.Popen[bytes]] = {}

    def start_command(self, name: str, *arguments: str) -> None:
        """Start `aoi-planner` with these arguments, as the child called `name`."""
        self._start(name, "aoi_planner", *arguments)

    def start_node(self, kind: str, parameters: Mapping[str, object], below: str = "") -> None:
        """Start a ROS node of this kind, such as `planner` or `bridge`, with these parameters.

        The node runs in the common namespace, or in the namespace `below` within it.
        """
        name, namespace = f"{below} {kind}".strip(), f"{self._namespace}/{below}".rstrip("/")
        path = self._folder / f"{name}.yaml"
        path.write_text(yaml.safe_dump({"/**": {"ros__parameters": dict(parameters)}}), "utf-8")
        ros = ("--ros-args", "-r", f"__ns:={namespace}", "--params-file", str(path))
        self._start(name, "aoi_planner.nodes.executables", kind, *ros)

    def stop(self, name: str) -> None:
        """Kill this child at once and forget it, so that `check` does not report its end."""
        self._children[name].kill()
        self._children.pop(name).wait()

    def check(self) -> None:
        """Raise `RunError` with the last line of a child's log if that child has ended."""
        for name, child in self._children.items():
            if child.poll() is not None:
                lines = self.output(name).strip().splitlines()
                raise RunError(f"the {name} process ended: {lines[-1] if lines else 'no output'}")

    def output(self, name: str) -> str:
        """Return what this child has printed so far."""
        return self._log(name).read_text("utf-8", "replace")

    def close(self) -> None:
        """End all children. Interrupts are ignored from here on, so Ctrl-C cannot prevent that."""
        ignore_interrupts()
        for child in self._children.values():
            child.terminate()
        for child in self._children.values():
            try:
                child.wait(_GRACE_S)
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()

    def _start(self, name: str, module: str, *arguments: str) -> None:
        with self._log(name).open("wb") as log:
            self._children[name] = subprocess.Popen(
                [sys.executable, "-m", module, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def _log(self, name: str) -> Path:
        return self._folder / f"{name}.log"
