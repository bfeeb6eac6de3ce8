"""The `sumo_bridge` process: the bridge node, with the display that `traffic-milp run` has."""

from traffic_milp.cli.display import print_results, progress_bar
from traffic_milp.ros.nodes.bridge import Bridge
from traffic_milp.ros.process.entry import Stopped
from traffic_milp.ros.process.host import Host
from traffic_milp.simulation import Simulation


def main(host: Host) -> None:
    title = host.settings.controller
    simulation = Simulation(host.settings)
    try:
        with simulation, progress_bar(title) as progress:
            Bridge(host, simulation).run(progress)
    except Stopped:
        print(f"Stopped after {simulation.time - simulation.begin:g} s: {simulation.folder}")
        raise
    print_results({title: simulation.summary})
    print(f"Results: {simulation.folder}")
