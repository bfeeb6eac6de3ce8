# What CAV commands, cooperation and the CTC each add: traffic-milp sweep config/sweeps/headline.yaml
format_version: 1
title: Headline figures
inflow: 0.72
cav_share: 0.5
horizon: 10
duration: 2000
seed: [101, 102, 103]
cases:
  - {label: ITCs}
  - {label: "ITCs, 80% CAVs", inflow: 0.6, cav_share: 0.8}
  - {label: "ITCs, 80% CAVs not commanded", inflow: 0.6, cav_share: 0.8, cav_commands: false}
  - {label: CTC, controller: centralized}
  - {label: "ITCs, 3 s minimum green", min_green: 3, seed: 101}
  - {label: actuated, controller: actuated}
  - {label: fixed, controller: fixed}
  - {label: netconvert's actuated, controller: netconvert-actuated}
  - {label: max pressure, controller: max-pressure}
  - {label: "ITCs, HBEFA3", emissions: HBEFA3}
  - {label: "actuated, HBEFA3", controller: actuated, emissions: HBEFA3}
  - {label: "fixed, HBEFA3", controller: fixed, emissions: HBEFA3}
  - {label: "ITCs, no cooperation", cooperation: false, seed: 101}
