"""Thin ROS adapters: the only importers of rclpy and message types."""
