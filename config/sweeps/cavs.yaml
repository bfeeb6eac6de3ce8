# What CAVs are worth: traffic-milp sweep config/sweeps/cavs.yaml
format_version: 1
title: CAV share, with passes and platoons
cav_share: [0, 0.25, 0.5, 0.75, 1]
inflow: 0.72
duration: 2000
seed: [101, 102, 103]
capacity: [0.6, 0.8, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0, 2.2, 2.4, 2.6, 2.8, 3.2, 3.6, 4.0]
cases:
  - {label: actuated, controller: actuated}
  - {label: "actuated, platoons", controller: actuated, cav_headway: 0.6}
  - {label: max pressure, controller: max-pressure}
  - {label: "max pressure, platoons", controller: max-pressure, cav_headway: 0.6}
  - {label: ITCs}
  - {label: "ITCs, platoons", cav_headway: 0.6}
  - {label: "ITCs, passes", cav_passes: true}
  - {label: "ITCs, both", cav_passes: true, cav_headway: 0.6}
