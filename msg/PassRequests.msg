# One controller's answer to snapshot `step`. With cav_passes it is sent even when it is empty.
std_msgs/Header header
string controller
int64 step
# True for a copy, sent because a waiting plant repeated the snapshot.
bool resent
Pass[] requests
