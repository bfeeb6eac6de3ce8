# One controller's answer to snapshot `step`. It is sent even when it holds no command.
std_msgs/Header header
string controller
int64 step
# True for a copy, sent because a waiting plant repeated the snapshot.
bool resent
SignalCommand[] commands
