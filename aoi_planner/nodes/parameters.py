"""Declares ROS parameters from the definitions of settings, and checks changes to them.

Each setting is defined once, with its default, range and help. Its parameter is made from that
definition, so a node accepts the same values as the command line.
"""

import shlex
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from aoi_planner.core.settings import Group, Setting
from aoi_planner.nodes.given_parameters import GivenParameters


def as_parameter(name: str, value: object) -> str:
    """Spell an option as a node's parameter, for `spelling_options`."""
    if name == "server":
        return "server_latitude and server_longitude"
    return as_launch_argument(name, value)


def as_launch_argument(name: str, value: object) -> str:
    """Spell an option as a launch argument, for `spelling_options`."""
    if value is None:
        return name
    return (
        f"{name}:={value:g}" if isinstance(value, float) else f"{name}:={shlex.quote(str(value))}"
    )


def received_values(node: Node) -> dict[str, Any]:
    """Return all that the arguments and parameter files give to the node, declared or not."""
    # rclpy has no public way to ask for these, but has this attribute in every distribution.
    return {name: parameter.value for name, parameter in node._parameter_overrides.items()}


def declare(node: Node, group: type[Group], fixed: bool = False) -> Group:
    """Declare a group's parameters and return their values. Raise `InputError` for a bad one.

    With `fixed`, the parameters are read-only.
    """
    return group(**declare_each(node, group.definitions(), fixed))


def declare_each(
    node: Node, definitions: Mapping[str, Setting], fixed: bool = False
) -> dict[str, Any]:
    """Declare a parameter for each setting, and return the values without checking them.

    Typing is dynamic and the checks are ours, because ROS itself refuses 30 where it expects 30.0.
    A text that ROS has taken for a number, such as the 2 of `lat_column:=2`, becomes text again.
    """
    given, received, values = GivenParameters(sys.argv), received_values(node), {}
    for name, definition in definitions.items():
        descriptor = ParameterDescriptor(
            description=definition.help,
            additional_constraints=definition.allowed,
            read_only=fixed,
            dynamic_typing=True,
        )
        value = received.get(name, definition.default)
        if isinstance(definition.default, str):
            value = given.as_text(node.get_fully_qualified_name(), name, value)
        values[name] = node.declare_parameter(name, value, descriptor, ignore_override=True).value
    return values


class ParameterChanges:
    """Checks each change of these parameters, and keeps the accepted ones until they are taken.

    `objection` is given the new values, and may return a reason to refuse them all. `on_change` is
    given them when they have passed that check, which is before ROS applies them.
    """

    def __init__(
        self,
        node: Node,
        names: Collection[str],
        objection: Callable[[Mapping[str, object]], str | None],
        on_change: Callable[[Mapping[str, object]], None],
    ) -> None:
        self._node = node
        self._names = names
        self._objection = objection
        self._on_change = on_change
        self._passed: list[tuple[str, object]] = []
        node.add_on_set_parameters_callback(self._validate)

    def take(self) -> dict[str, object]:
        """Return the values that have been set since the last call, changed or not."""
        # Another callback may still have refused a change that passed our check.
        passed, self._passed = self._passed, []
        return {
            name: value for name, value in passed if self._node.get_parameter(name).value == value
        }

    def _validate(self, parameters: Sequence[Parameter]) -> SetParametersResult:
        ours = {change.name: change.value for change in parameters if change.name in self._names}
        if reason := self._objection(ours):
            return SetParametersResult(successful=False, reason=reason)
        if ours:
            self._passed += ours.items()
            self._on_change(ours)
        return SetParametersResult(successful=True)
