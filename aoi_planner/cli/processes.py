"""Child processes that never outlive their command."""

import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

import yaml

from aoi_planner.cli.errors import RunError
from aoi_planner.nodes.interrupts import ignore_interrupts

_GRACE_S = 3.0


class Processes:
    """Each child's output goes to a log file in `folder`."""

    def __init__(self, folder: Path, namespace: str) -> None:
        self._folder = folder
        self._namespace = namespace
        self._children: dict[str, subprocess.Popen[bytes]] = {}

    def start_command(self, name: str, *arguments: str) -> None:
        self._start(name, "aoi_planner", *arguments)

    def start_node(self, kind: str, parameters: Mapping[str, object], below: str = "") -> None:
        """`below` is a namespace within the common one."""
        name, namespace = f"{below} {kind}".strip(), f"{self._namespace}/{below}".rstrip("/")
        path = self._folder / f"{name}.yaml"
        path.write_text(yaml.safe_dump({"/**": {"ros__parameters": dict(parameters)}}), "utf-8")
        ros = ("--ros-args", "-r", f"__ns:={namespace}", "--params-file", str(path))
        self._start(name, "aoi_planner.nodes.executables", kind, *ros)

    def stop(self, name: str) -> None:
        self._children[name].kill()
        self._children.pop(name).wait()

    def check(self) -> None:
        for name, child in self._children.items():
            if child.poll() is not None:
                lines = self._log(name).read_text("utf-8", "replace").strip().splitlines()
                raise RunError(f"the {name} process ended: {lines[-1] if lines else 'no output'}")

    def close(self) -> None:
        """The command is ending, and Ctrl-C must not cut this short."""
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
