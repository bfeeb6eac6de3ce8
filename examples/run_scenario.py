"""Run the paper's scenario under two controllers, and compare them."""

from traffic_milp import api

for controller in ("decentralized", "actuated"):
    result = api.run(controller=controller, inflow=0.48, duration=60, seed=1)
    print(f"{controller}: {result.metrics['delay_s']:.1f} s of delay, in {result.folder}")
