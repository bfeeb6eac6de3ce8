# The paper's figure 5: traffic-milp sweep config/sweeps/figure5.yaml
format_version: 1
title: CAV share, at 0.6 veh/s and N = 10
cav_share: [0.2, 0.5, 0.8]
inflow: 0.6
horizon: 10
duration: 2000
seed: [101, 102, 103]
cases:
  - controller: [decentralized, centralized]
  - controller: [fixed, actuated, delay-based, netconvert-actuated, glosa, max-pressure]
