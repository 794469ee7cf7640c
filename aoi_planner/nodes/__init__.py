"""Connects the package to ROS through thin adapters. Only they import rclpy and message types."""
