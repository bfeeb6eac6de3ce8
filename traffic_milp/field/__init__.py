"""What sits in the street: signal heads and on-board controllers. No ROS, no SUMO."""
