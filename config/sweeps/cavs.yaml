# What CAVs are worth: traffic-milp sweep config/sweeps/cavs.yaml
# Each point takes four more runs in heavy traffic, so the runs are short and have one seed.
format_version: 1
title: CAV share, with passes and platoons
cav_share: [0, 0.5, 1]
inflow: 0.72
duration: 600
seed: 101
capacity: [0.6, 0.8, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0, 2.2, 2.4, 2.6, 2.8, 3.0, 3.2, 3.4]
cases:
  - {label: actuated, controller: actuated}
  - {label: "actuated, platoons", controller: actuated, cav_headway: 0.6}
  - {label: max pressure, controller: max-pressure}
  - {label: "max pressure, platoons", controller: max-pressure, cav_headway: 0.6}
  - {label: ITCs}
  # With no CAVs, these three are the ITCs above.
  - {label: "ITCs, platoons", cav_share: [0.5, 1], cav_headway: 0.6}
  - {label: "ITCs, passes", cav_share: [0.5, 1], cav_passes: true}
  - {label: "ITCs, both", cav_share: [0.5, 1], cav_passes: true, cav_headway: 0.6}
