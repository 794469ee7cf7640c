"""ROS parameters made from settings."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Generic, TypeVar

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.setting import Settings

Group = TypeVar("Group", bound=Settings)


def declare(
    node: Node, group: type[Group], fixed: bool = False, skip: Collection[str] = ()
) -> Group:
    """Declare a group's parameters and return their values. Raises `InputError` for a bad one.

    Typing is dynamic and the checks are ours, because ROS itself refuses 30 where it expects 30.0.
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
    """A group that may change while the node runs. A refused change leaves the old value."""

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
        self._touched = False
        node.add_on_set_parameters_callback(self._validate)

    @property
    def values(self) -> Group:
        # Read back late: after our check, another callback may still refuse the change.
        if self._touched:
            self._touched = False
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
            self._touched = True
            self._on_change()
        return SetParametersResult(successful=True)
