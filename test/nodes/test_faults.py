"""A broken library or a failure in a worker thread is reported, and the node goes on."""

import os

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from support.processes import break_library
from support.ros_user import fix
from support.sites import SQUARE, write_site

# Python runs this file at start-up. It makes one function of ours fail the first time.
FAIL_ONCE = """
import {module} as module

original, faults = {owner}.{function}, [ZeroDivisionError("a fault of ours")]

def fail_once(*arguments, **keywords):
    if faults:
        raise faults.pop()
    return original(*arguments, **keywords)

{owner}.{function} = fail_once
"""


@pytest.fixture
def fail_once(tmp_path, monkeypatch):
    def arrange(module, function, owner="module"):
        text = FAIL_ONCE.format(module=f"aoi_planner.{module}", owner=owner, function=function)
        (tmp_path / "sitecustomize.py").write_text(text)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

    return arrange


@pytest.fixture
def planner(processes, user, tmp_path):
    site = write_site(tmp_path / "site.csv")
    return lambda: processes.node("aoi_planner_node", user.namespace, devices_file=site)


def test_a_broken_library_gives_one_warning_and_a_plan(planner, user, tmp_path, monkeypatch):
    break_library("highspy", tmp_path, monkeypatch)
    node = planner()
    user.await_devices(*SQUARE)
    status = user.await_diagnostic("software", "highspy is installed but broken")
    assert status.level == status.WARN
    assert node.output.count("highspy") == 1
    assert "Traceback" not in node.output


@pytest.mark.parametrize(
    ("module", "function"), [("routing.warm_up", "warm_up"), ("planning.planner", "make_plan")]
)
def test_planning_goes_on_after_a_failure(planner, user, fail_once, module, function):
    fail_once(module, function)
    node = planner()
    status = user.await_diagnostic("software", "a fault of ours")
    assert status.level == status.ERROR
    assert "ZeroDivisionError: a fault of ours" in node.output
    user.publisher().publish(fix("new", 50, 50))
    user.await_devices(*SQUARE, "new")


def test_a_failed_link_thread_is_reported_and_requests_are_refused(processes, user, fail_once):
    connection = processes.sim()
    fail_once("flight.session", "step", owner="module.Session")
    node = processes.node("aoi_mavlink_bridge", user.namespace, connection=connection)
    status = user.await_diagnostic("link", "a fault of ours")
    assert status.level == status.ERROR
    answer = user.call("vehicle/start")
    assert not answer.success
    assert "restart the bridge" in answer.message
    assert "ZeroDivisionError: a fault of ours" in node.output
    assert node.press_ctrl_c() == 0


def test_a_node_advises_its_parameter_and_not_a_flag(processes, user, tmp_path):
    site = tmp_path / "site.csv"
    site.write_text("id,x,y\nserver,1,2\n")
    node = processes.node("aoi_planner_node", user.namespace, devices_file=site)
    assert node.wait(60) == 2
    assert "crs:=EPSG:4326" in node.output
    assert "--crs" not in node.output
