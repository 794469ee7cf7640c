"""Quality-of-service profiles."""

from rclpy.qos import DurabilityPolicy, QoSProfile

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
STREAM = QoSProfile(depth=10)
EVENTS = QoSProfile(depth=5000)
"""For topics on which every message counts, also in a burst."""
