"""Declares ROS parameters from the definitions of settings, and checks changes to them.

Each setting is defined once, with its default, range and help. Its parameter is made from that
definition, so a node accepts the same values as the command line.
"""

import shlex
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Generic, TypeVar

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from aoi_planner.core.errors import InputError
from aoi_planner.core.settings import Settings

Group = TypeVar("Group", bound=Settings)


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


def declare(
    node: Node, group: type[Group], fixed: bool = False, skip: Collection[str] = ()
) -> Group:
    """Declare a group's parameters and return their values. Raise `InputError` for a bad one.

    With `fixed`, the parameters are read-only. The settings in `skip` get no parameter and keep
    their defaults. Typing is dynamic and the checks are ours, because ROS itself refuses 30 where
    it expects 30.0.
    """
    values = {}
    for name, definition in group.definitions().items():
        if name in skip:
            continue
        descriptor = ParameterDescriptor(
            description=definition.help,
            additional_constraints=definition.allowed,
            read_only=fixed,
            dynamic_typing=True,
        )
        values[name] = node.declare_parameter(name, definition.default, descriptor).value
    return group(**values)


class LiveSettings(Generic[Group]):
    """Holds a group of settings whose parameters may change while the node runs.

    A refused change leaves the old value. `objection` is given the names of the settings that would
    change, and may return a reason to refuse. `on_change` is called when a change has passed our
    checks, which is before ROS applies it.
    """

    def __init__(
        self,
        node: Node,
        group: type[Group],
        on_change: Callable[[], None],
        skip: Collection[str] = (),
        objection: Callable[[Collection[str]], str | None] = lambda _: None,
    ) -> None:
        self._objection = objection
        self._node = node
        self._values = declare(node, group, skip=skip)
        self._names = group.definitions().keys() - skip
        self._on_change = on_change
        self._may_have_changed = False
        node.add_on_set_parameters_callback(self._validate)

    @property
    def values(self) -> Group:
        """The settings as the node's parameters have them now."""
        # The parameters are read here and not in `_validate`, because another callback may still
        # refuse a change that has passed our check.
        if self._may_have_changed:
            self._may_have_changed = False
            current = {name: self._node.get_parameter(name).value for name in self._names}
            self._values = replace(self._values, **current)
        return self._values

    def _validate(self, parameters: Sequence[Parameter]) -> SetParametersResult:
        ours = {change.name: change.value for change in parameters if change.name in self._names}
        try:
            replace(self._values, **ours)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if reason := self._objection([k for k in ours if ours[k] != getattr(self.values, k)]):
            return SetParametersResult(successful=False, reason=reason)
        if ours:
            self._may_have_changed = True
            self._on_change()
        return SetParametersResult(successful=True)
