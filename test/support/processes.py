"""The installed executables, as processes."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from aoi_planner.mavlink.transport.ports import free_udp_port
from support.sites import SERVER


def executable(name):
    found = shutil.which(name, path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    assert found, f"{name} is not installed; run ./scripts/test"
    return found


def command(*arguments, **options):
    line = [executable("aoi-planner"), *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=180, **options)


def wait_for(condition, what, timeout_s=60, pause=lambda: time.sleep(0.02)):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        pause()
    return result


class Process(subprocess.Popen):
    """Leads a process group of its own, as a shell's job does."""

    def __init__(self, line, log, **options):
        self._log = log
        with log.open("wb") as stream:
            super().__init__(
                list(map(str, line)),
                stdin=subprocess.DEVNULL,
                stdout=stream,
                stderr=stream,
                start_new_session=True,
                **options,
            )

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def press_ctrl_c(self):
        os.killpg(self.pid, signal.SIGINT)
        return self.wait(30)

    def group_is_empty(self):
        try:
            os.killpg(self.pid, 0)
        except ProcessLookupError:
            return True
        return False


class Processes:
    def __init__(self, folder):
        self.folder = folder
        self._all = []
        self.prefix = []
        """Goes before each command."""

    def start(self, name, *arguments, **options):
        log = self.folder / f"{len(self._all)}-{Path(name).name}.log"
        self._all.append(Process([*self.prefix, executable(name), *arguments], log, **options))
        return self._all[-1]

    def python(self, *arguments):
        return self.start(sys.executable, *arguments)

    def node(self, name, namespace, *ros_arguments, **parameters):
        arguments = ["--ros-args", "-r", f"__ns:={namespace}", *ros_arguments]
        for key, value in parameters.items():
            arguments += ["-p", f"{key}:={value if value != '' else repr('')}"]
        return self.start(name, *arguments)

    def sim(self, *arguments, speedup=50, home=SERVER):
        """Starts a vehicle, and returns the connection that hears it."""
        address = f"127.0.0.1:{free_udp_port()}"
        options = [f"--connect=udpout:{address}", f"--home={home}", f"--speedup={speedup}"]
        self.start("aoi-planner", "sim", *options, *arguments)
        return f"udpin:{address}"

    def close(self):
        for process in self._all:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)
        for process in self._all:
            with suppress(subprocess.TimeoutExpired):
                process.wait(10)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            print(f"--- {' '.join(process.args)}\n{process.output[-6000:]}")


def processes_in(folder):
    """The command line of each process that works in this folder or below it, by its id."""
    found = {}
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if (entry / "cwd").readlink().is_relative_to(folder):
                found[int(entry.name)] = (entry / "cmdline").read_text().replace("\0", " ")
    return found


def break_library(name, folder, monkeypatch):
    """From now on, new processes find this library installed, but without one that it needs."""
    (folder / f"{name}.py").write_text("import a_missing_dependency")
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
