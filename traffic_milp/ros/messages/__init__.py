"""Between the plain-Python values and ROS messages."""
