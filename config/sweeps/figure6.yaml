# The paper's figure 6: traffic-milp sweep config/sweeps/figure6.yaml
format_version: 1
title: Horizon, at 0.48 veh/s and 50% CAVs
horizon: [5, 10, 15]
inflow: 0.48
cav_share: 0.5
duration: 2000
seed: [101, 102, 103]
cases:
  - controller: [decentralized, centralized]
  - controller: [fixed, actuated, delay-based, netconvert-actuated, glosa, max-pressure]
