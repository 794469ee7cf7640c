"""Keeps the record by which a flight can be explained afterwards.

It has a line for each change of control state with its cause, and for each answer to the operator
with its reason. The lines go to a Python logger, which the bridge node passes on to the ROS log.
"""

import logging

RECORD = logging.getLogger("aoi_planner.record")
