"""The processes that record a run, show it, and connect it to real vehicles."""

from collections.abc import Iterator, Mapping
from typing import Any

from traffic_milp.ros import names
from traffic_milp.ros.installation import script
from traffic_milp.ros.launching.process import Process
from traffic_milp.settings import Settings


def testbed_processes(settings: Settings, parameters: Mapping[str, Any]) -> Iterator[Process]:
    if settings.record:
        yield Process(names.RECORDER, script("recorder"), parameters)
    if settings.markers or settings.rviz:
        yield Process(names.MARKERS, script("markers"), parameters)
    if settings.rviz:
        yield Process(names.RVIZ, script("rviz"), on_exit="ignore")
    if settings.v2x:
        yield Process(names.V2X, script("v2x"), parameters)
    for vehicle in settings.waypoints:
        yield Process(names.DRIVER_PREFIX + vehicle, script("driver"), parameters)
        if settings.example_vehicles:  # a restart would put it back on its first edge
            example = names.EXAMPLE_PREFIX + vehicle
            yield Process(example, script("example_vehicle"), parameters, on_exit="ignore")
