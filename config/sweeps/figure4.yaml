# The paper's figure 4: traffic-milp sweep config/sweeps/figure4.yaml
format_version: 1
title: Inflow, at 50% CAVs and N = 10
inflow: [0.24, 0.48, 0.72]
cav_share: 0.5
horizon: 10
duration: 2000
seed: [101, 102, 103]
cases:
  - controller: [decentralized, centralized]
  - controller: [fixed, actuated, delay-based, netconvert-actuated, glosa, max-pressure]
