# What `traffic-milp launch testbed` and testbed.launch.py start from. Copy it for your own lab.
format_version: 1
realtime: true
duration: 130
# In from the west, round the north-west and south-west blocks, and out to the east.
outside_vehicles: ["car=Wend_W,W_C,C_N,N_W,W_S,S_C,C_E,E_Eend"]
example_vehicles: true
