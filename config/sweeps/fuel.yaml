# The trade between delay and fuel: traffic-milp sweep config/sweeps/fuel.yaml
format_version: 1
title: Fuel against delay, with all CAVs
fuel_weight: [0, 0.1, 0.3, 1]
cav_share: 1
inflow: 0.72
duration: 600
seed: [101, 102, 103]
cases:
  - {label: ITCs}
  - {label: "ITCs, passes", cav_passes: true}
