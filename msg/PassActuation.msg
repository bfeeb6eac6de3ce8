# Sent in place of a CavActuation while the CAV is using a pass, and is not to stop for this light.
CavActuation actuation
string signal
int32 link
