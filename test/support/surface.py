"""Describes the public surface as plain data, so that it can be compared with a release's."""

import inspect
import json
from argparse import SUPPRESS

import aoi_planner
from aoi_planner.cli.parser import build_parser
from aoi_planner.mavlink.transport.ports import free_udp_port
from aoi_planner.nodes.launching.arguments import LAUNCH_ARGUMENTS
from support.sites import DATA

RELEASED = DATA / "released"
RELEASES = ("ea9bea7", "a68e5ee")


def released(part):
    """For each name in this part of any release's surface, what each release had under it."""
    found = {}
    for release in RELEASES:
        for name, then in json.loads((RELEASED / release / "surface.json").read_text())[
            part
        ].items():
            found.setdefault(name, []).append(then)
    return found


def signature(name):
    """Each parameter of an exported function or class, as its name, kind and default."""
    exported = getattr(aoi_planner, name)
    if isinstance(exported, type) and issubclass(exported, Exception):
        return []
    return [
        [it.name, it.kind.name, None if it.default is it.empty else repr(it.default)]
        for it in inspect.signature(exported).parameters.values()
    ]


def flags():
    """For each command, how each of its arguments is given."""
    (commands,) = (action for action in build_parser()._actions if action.dest == "command")
    return {
        command: {
            name: {
                "takes_a_value": action.nargs != 0,
                "required": action.required,
                "repeatable": type(action).__name__ == "_AppendAction",
                "default": None if action.default == SUPPRESS else str(action.default),
            }
            for action in parser._actions
            for name in action.option_strings or [action.metavar]
        }
        for command, parser in commands.choices.items()
    }


def launch_arguments():
    """For each launch file, the default and the choices of each of its arguments."""
    return {
        name: {it.name: {"default": it.default, "choices": it.choices or None} for it in arguments}
        for name, arguments in LAUNCH_ARGUMENTS.items()
    }


def node_interface(user, node, namespace):
    """The topics and services of a running node, as its user's node discovers them."""

    def relative(name):
        return name.removeprefix(f"{user.namespace}/")

    def endpoints(names, endpoints_of):
        return {
            f"{relative(topic)} {end.topic_type} {qos.reliability.name} {qos.durability.name}"
            for topic, _ in names
            for end in endpoints_of(topic)
            if (end.node_name, end.node_namespace) == (node, namespace)
            and topic not in ("/rosout", "/parameter_events")
            and (qos := end.qos_profile)
        }

    if (node, namespace) not in user.get_node_names_and_namespaces():
        return set()
    published = user.get_publisher_names_and_types_by_node(node, namespace)
    subscribed = user.get_subscriber_names_and_types_by_node(node, namespace)
    services = user.get_service_names_and_types_by_node(node, namespace)
    return {
        *(f"publishes {it}" for it in endpoints(published, user.get_publishers_info_by_topic)),
        *(f"hears {it}" for it in endpoints(subscribed, user.get_subscriptions_info_by_topic)),
        *(f"serves {relative(it)} {kind}" for it, (kind,) in services if f"/{node}/" not in it),
    }


def node_parameters(user, node):
    """The value of each parameter of a running node, and whether it can be changed."""
    from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
    from rclpy.parameter import parameter_value_to_python

    names = user.call(f"{node}/list_parameters", ListParameters).result.names
    names = sorted(set(names) - {"use_sim_time", "start_type_description_service"})
    values = user.call(f"{node}/get_parameters", GetParameters, names=names).values
    about = user.call(f"{node}/describe_parameters", DescribeParameters, names=names).descriptors
    parameters = {
        name: {"value": repr(parameter_value_to_python(value)), "read_only": descriptor.read_only}
        for name, value, descriptor in zip(names, values, about, strict=True)
    }
    for name in ("connection", "port"):  # Each run has a port of its own.
        parameters.get(name, {}).pop("value", None)
    return parameters


NODES = {
    "planner": ("aoi_planner_node", "aoi_planner", {}),
    "planner of a fleet": ("aoi_planner_node", "aoi_planner", {"vehicles": 2}),
    "bridge": ("aoi_mavlink_bridge", "aoi_mavlink_bridge", {}),
    "bridge with a payload": (
        "aoi_mavlink_bridge",
        "aoi_mavlink_bridge",
        {"exchange": "confirmed"},
    ),
    "site publisher": ("aoi_site_publisher", "aoi_site_publisher", {}),
    "live view": ("aoi_live_view", "aoi_live_view", {"port": 0, "control": True}),
    "example payload": ("aoi_example_payload", "aoi_example_payload", {}),
}


def start_node(processes, user, role):
    """Starts a node with all the defaults that it can do with, and returns its name."""
    executable, node, parameters = NODES[role]
    if node == "aoi_mavlink_bridge":  # The default port may be that of a real vehicle.
        parameters = {"connection": f"udpin:127.0.0.1:{free_udp_port()}", **parameters}
    elif node == "aoi_planner":
        parameters = {"server_latitude": 47.4, "server_longitude": 8.5, **parameters}
    user.needed.append(processes.node(executable, user.namespace, **parameters))
    return node
