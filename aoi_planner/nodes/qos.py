"""Quality-of-service profiles."""

from rclpy.qos import DurabilityPolicy, QoSProfile

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

__all__ = ["EVENTS", "LATCHED", "STREAM", "PublisherEventCallbacks", "SubscriptionEventCallbacks"]

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
STREAM = QoSProfile(depth=10)
EVENTS = QoSProfile(depth=5000)
"""For topics on which every message counts, also in a burst."""
