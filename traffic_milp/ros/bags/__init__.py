"""rosbag2 files, through rosbags. Nothing here needs ROS."""
