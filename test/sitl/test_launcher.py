"""The supervisor as a process, with shell scripts for its programs."""

import signal
import sys
import time

import pytest

from aoi_planner.sitl.launcher import failure_in, launcher_command
from aoi_planner.sitl.program import Program
from support.processes import Process, processes_in, wait_for

# It ignores every signal that it can, and has a child of its own, as a stuck PX4 does.
STUBBORN = "trap '' INT TERM; sleep 600 & echo started; wait"


@pytest.fixture
def supervise(tmp_path):
    started = []

    def start(*scripts, prefix=()):
        programs = [
            Program(name, ["sh", "-c", script], str(tmp_path), **options)
            for name, script, options in scripts
        ]
        command = [*prefix, *launcher_command(programs, tmp_path)]
        started.append(Process(command, tmp_path / "log"))
        return started[-1]

    yield start
    for process in started:
        process.terminate()
        process.wait(30)


def await_no_process(folder):
    wait_for(lambda: not processes_in(folder), "the end of every process")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_every_program_and_its_children(supervise, tmp_path, number):
    process = supervise(("first", STUBBORN, {}), ("second", STUBBORN, {}))
    wait_for(lambda: process.output.count("started") == 2, "both programs")
    assert len(processes_in(tmp_path)) == 4
    process.send_signal(number)
    assert process.wait(30) == 0
    await_no_process(tmp_path)
    assert failure_in(tmp_path) is None


def test_a_second_interrupt_does_not_kill_the_supervisor_while_it_exits(supervise):
    process = supervise(("first", "echo started; exec sleep 600", {}))
    wait_for(lambda: "started" in process.output, "the program")
    while process.poll() is None:
        process.send_signal(signal.SIGINT)
        time.sleep(0.001)
    assert process.returncode == 0


def test_the_programs_end_when_the_launch_is_killed(supervise, tmp_path):
    launch = supervise(("first", STUBBORN, {}), prefix=["sh", "-c", '"$@"; :', "sh"])
    wait_for(lambda: "started" in launch.output, "the program")
    launch.kill()
    await_no_process(tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends the children of the killed")
def test_a_program_ends_when_the_supervisor_is_killed(supervise, tmp_path):
    process = supervise(("first", "echo started; exec sleep 600", {}))
    wait_for(lambda: "started" in process.output, "the program")
    process.kill()
    await_no_process(tmp_path)


def test_a_program_that_ends_takes_the_others_with_it_and_is_quoted(supervise, tmp_path):
    process = supervise(("first", STUBBORN, {}), ("PX4", "echo no home given; exit 3", {}))
    assert process.wait(30) == 1
    assert failure_in(tmp_path) == "PX4 ended with exit code 3. Its last output: no home given"
    await_no_process(tmp_path)


def test_the_simulation_goes_on_without_a_window(supervise, tmp_path):
    process = supervise(("first", STUBBORN, {}), ("window", "exit 1", {"essential": False}))
    wait_for(lambda: "goes on without it" in process.output, "the window's end")
    assert process.press_ctrl_c() == 0


def test_a_program_starts_only_when_the_one_before_is_ready(supervise, tmp_path):
    asking = ["sh", "-c", "echo >> asked; cat topics"]
    readiness = {"ready_command": asking, "ready_texts": ["one", "two"]}
    (tmp_path / "topics").write_text("one")
    (tmp_path / "asked").touch()
    process = supervise(("first", STUBBORN, readiness), ("second", "echo next; sleep 600", {}))
    wait_for(lambda: len((tmp_path / "asked").read_text()) > 3, "several questions")
    assert "next" not in process.output
    (tmp_path / "topics").write_text("one two")
    wait_for(lambda: "second: next" in process.output, "the second program")


def test_a_program_that_ends_before_it_is_ready_is_not_waited_for(supervise, tmp_path):
    readiness = {"ready_command": ["sleep", "600"], "ready_texts": ["never"]}
    assert supervise(("Gazebo", "echo bad world; exit 9", readiness)).wait(30) == 1
    assert "bad world" in failure_in(tmp_path)
    await_no_process(tmp_path)
