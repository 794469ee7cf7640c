import os

import pytest
from hypothesis import HealthCheck, settings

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
