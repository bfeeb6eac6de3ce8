# What `traffic-milp launch testbed` and testbed.launch.py start from. Copy it for your own lab.
format_version: 1
realtime: true
duration: 90
# In from the west, left at the centre, out to the north.
outside_vehicles: ["car=Wend_W,W_C,C_N,N_Nend"]
example_vehicles: true
