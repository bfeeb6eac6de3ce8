# Ten hours with passes, half over a poor radio: traffic-milp sweep config/sweeps/passes.yaml
format_version: 1
title: Passes, across shares and inflows
cav_passes: true
cav_share: [0.25, 0.5, 1]
duration: 2000
cases:
  - {label: 0.3 veh/s, inflow: 0.3, seed: 104}
  - {label: 0.72 veh/s, inflow: 0.72, seed: 101}
  - {label: 1 veh/s, inflow: 1, seed: 105}
  - label: 0.3 veh/s, poor radio
    inflow: 0.3
    seed: 106
    v2i_loss: 0.3
    v2i_delay: 0.5
    position_noise: 1.5
  - label: 0.72 veh/s, poor radio
    inflow: 0.72
    seed: 107
    v2i_loss: 0.3
    v2i_delay: 0.5
    position_noise: 1.5
  - label: 1 veh/s, poor radio
    inflow: 1
    seed: 108
    v2i_loss: 0.3
    v2i_delay: 0.5
    position_noise: 1.5
