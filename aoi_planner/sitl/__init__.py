"""Runs the PX4 SITL and the Gazebo that the user has installed. It needs no ROS."""
