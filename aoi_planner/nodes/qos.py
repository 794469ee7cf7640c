"""Defines the quality-of-service profiles that the nodes share."""

from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, LivelinessPolicy, QoSProfile

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # ROS 2 Humble has these classes in another module.
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

__all__ = [
    "EVENTS",
    "LATCHED",
    "LATEST",
    "LEASED",
    "STREAM",
    "PublisherEventCallbacks",
    "SubscriptionEventCallbacks",
]

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""The profile for state, of which a late subscriber still gets the last message."""
LEASED = QoSProfile(
    depth=1,
    durability=DurabilityPolicy.TRANSIENT_LOCAL,
    liveliness=LivelinessPolicy.AUTOMATIC,
    liveliness_lease_duration=Duration(seconds=3),
)
"""The same, with a lease by which a subscriber can tell that the publisher has been killed."""
STREAM = QoSProfile(depth=10)
"""The profile for periodic messages, each of which supersedes the one before."""
LATEST = QoSProfile(depth=1)
"""The profile for messages that are repeated, and of which an old one is of no use."""
EVENTS = QoSProfile(depth=5000)
"""The profile for topics on which every message counts, also in a burst."""
