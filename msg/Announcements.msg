# What one controller announces at `step`. It is sent even when it holds nothing.
std_msgs/Header header
string controller
int64 step
Announcement[] announcements
