"""What sits in the street: cabinets and on-board controllers. No ROS, no SUMO."""
