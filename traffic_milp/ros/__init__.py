"""The loop as a ROS 2 graph: its description, two ways to launch it, and its nodes."""
