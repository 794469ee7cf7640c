"""Shows a plan or a running patrol in a browser. It knows nothing of ROS."""
