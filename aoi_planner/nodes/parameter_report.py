"""Reports the mistakes in a node's parameters, in its log and its `parameters` diagnostic.

The node runs all the same, with the defaults for what was dropped. A parameter file that has been
in use may hold a stale name, and must not keep a node from coming back while its drone is aloft.
"""

import logging
import sys

from rclpy.node import Node

from aoi_planner.nodes.given_parameters import GivenParameters
from aoi_planner.nodes.known_parameters import KNOWN_PARAMETERS
from aoi_planner.nodes.parameter_mistakes import Mistake, ParameterCheck
from aoi_planner.nodes.parameters import received_values

_log = logging.getLogger(__name__)


def report_mistakes(node: Node, kind: str) -> None:
    """Report the mistakes of a running node. `kind` is its key in `KNOWN_PARAMETERS`."""
    for level, text in _mistakes(node, kind):
        if level < logging.WARNING:
            node.get_logger().info(text)
        else:
            _log.log(level, text, extra={"diagnostic": "parameters"})


def print_mistakes(kind: str) -> None:
    """Print the mistakes of a node that could not be made, since they may be the cause."""
    stand_in = Node(kind, enable_rosout=False, start_parameter_services=False)
    for mistake in _mistakes(stand_in, kind):
        print(f"warning: {mistake.text}", file=sys.stderr)
    stand_in.destroy_node()


def _mistakes(node: Node, kind: str) -> list[Mistake]:
    given, full_name = GivenParameters(sys.argv), node.get_fully_qualified_name()
    return ParameterCheck(given, KNOWN_PARAMETERS, kind, full_name).mistakes(received_values(node))
