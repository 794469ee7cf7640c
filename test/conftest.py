import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Makes `support` importable. The pytest of Ubuntu 22.04 has no `pythonpath` setting for that.
sys.path.insert(0, str(Path(__file__).parent))

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

# Keep ROS on this machine, and away from any robot that is running on it.
os.environ["ROS_DOMAIN_ID"] = str(20 + os.getpid() % 80)
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
else:
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


@pytest.fixture(scope="session", autouse=True)
def ros_home(tmp_path_factory):
    os.environ["ROS_HOME"] = str(tmp_path_factory.mktemp("ros_home"))


@pytest.fixture
def processes(tmp_path):
    from support.processes import Processes

    started = Processes(tmp_path)
    yield started
    started.close()


@pytest.fixture
def uninstall(monkeypatch):
    """Returns a function that makes an optional library absent for the rest of the test."""
    from aoi_planner.core.optional import optional_module

    def make_absent(name):
        monkeypatch.setitem(sys.modules, name, None)
        optional_module.cache_clear()

    yield make_absent
    optional_module.cache_clear()


@pytest.fixture(scope="session")
def ros():
    rclpy = pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")
    import aoi_planner

    aoi_planner.solve([[0, 1], [1, 0]])  # Fills the kernel cache that the nodes then load.
    rclpy.init()
    yield
    rclpy.try_shutdown()


@pytest.fixture
def user(ros):
    from support.ros_user import User

    node = User()
    yield node
    node.close()
