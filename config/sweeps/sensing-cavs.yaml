# Commands under partial sensing: traffic-milp sweep config/sweeps/sensing-cavs.yaml
format_version: 1
title: CAV commands under partial sensing, at 30% CAVs
sensing: [connected, loops+connected]
cav_share: 0.3
duration: 900
seed: [101, 102, 103]
cases:
  - {label: not commanded, cav_commands: false}
  - {label: commanded}
