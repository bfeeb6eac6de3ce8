# Each kind of sensing: traffic-milp sweep config/sweeps/sensing.yaml
format_version: 1
title: Share of connected vehicles, with no CAVs
connected_share: [0, 0.3, 0.6, 1]
cav_share: 0
inflow: 0.72
duration: 2000
seed: [101, 102, 103]
cases:
  - {label: connected, sensing: connected}
  - {label: loops and connected, sensing: loops+connected}
  - {label: loops, sensing: loops, connected_share: 0}
  - {label: "loops, a tenth failed", sensing: loops, loop_failures: 0.1, connected_share: 0}
  - {label: full, connected_share: 0}
  - {label: actuated, controller: actuated, connected_share: 0}
  - {label: fixed, controller: fixed, connected_share: 0}
