"""The data that every part shares. SI units; nothing here knows of ROS, SUMO or a solver."""
