"""Give the central junction's ITC one snapshot, with no simulation, and read its commands."""

from traffic_milp import api

network = api.read_network()

# Every light has long been red, and a CAV comes from the west to go straight on.
lights = {
    name: api.SignalState(name, "r" * len(signal.links), ages=(20.0,) * len(signal.links))
    for name, signal in network.signals.items()
}
cav = api.Vehicle("ego", is_cav=True, lane="W_C_1", position=20.0, speed=10.0, route=("W_C", "C_E"))
snapshot = api.Snapshot(step=0, time=0.0, vehicles=(cav,), signals=lights)

decision = api.make_controller(network, "C", horizon=10).decide(snapshot)
print("lights:", *decision.signals[0].lights)
print("speeds:", *(f"{speed:.1f}" for speed in decision.cavs[0].speeds))
