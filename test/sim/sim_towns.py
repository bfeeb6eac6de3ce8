"""Small scenarios, made with SUMO's own tools."""

import math
from xml.etree import ElementTree

from traffic_milp.settings import Settings
from traffic_milp.sim.tools import run_tool

_BUILT = {}


def star(folder, *options, arms=4, lanes=1, kind="traffic_light", edge="", **files):
    """One junction J. Arm n, clockwise from north, has the edges inN and outN."""
    nodes, edges = [f'<node id="J" x="0" y="0" type="{kind}"/>'], []
    for arm in range(arms):
        angle = math.tau * arm / arms
        nodes.append(f'<node id="{arm}" x="{200 * math.sin(angle)}" y="{200 * math.cos(angle)}"/>')
        road = f'numLanes="{lanes}" {edge}'
        edges.append(f'<edge id="in{arm}" from="{arm}" to="J" {road}/>')
        edges.append(f'<edge id="out{arm}" from="J" to="{arm}" {road}/>')
    return town(folder, "".join(nodes), "".join(edges), *options, **files)


def town(folder, nodes, edges, *options, **files):
    (folder / "t.nod.xml").write_text(f"<nodes>{nodes}</nodes>")
    (folder / "t.edg.xml").write_text(f"<edges>{edges}</edges>")
    arguments = ("-n", "t.nod.xml", "-e", "t.edg.xml", "-o", "t.net.xml", "--no-turnarounds")
    convert(folder, *arguments, *options)
    return configure(folder, **files)


def convert(folder, *arguments):
    """Have netconvert write t.net.xml. Many tests have the same town, which is built once."""
    inputs = [folder / word for word in map(str, arguments) if word != "t.net.xml"]
    key = (*arguments, *(path.read_bytes() for path in inputs if path.is_file()))
    if key not in _BUILT:
        run_tool("netconvert", *arguments, cwd=folder)
        _BUILT[key] = (folder / "t.net.xml").read_bytes()
    (folder / "t.net.xml").write_bytes(_BUILT[key])


def configure(folder, routes="", additional="", config='<end value="60"/>'):
    """Complete the scenario round t.net.xml, and give settings that run it."""
    (folder / "t.rou.xml").write_text(f"<routes>{routes}</routes>", encoding="utf-8")
    (folder / "t.add.xml").write_text(f"<additional>{additional}</additional>", encoding="utf-8")
    (folder / "t.sumocfg").write_text(
        '<configuration><net-file value="t.net.xml"/><route-files value="t.rou.xml"/>'
        f'<additional-files value="t.add.xml"/>{config}</configuration>'
    )
    return Settings(
        scenario=str(folder / "t.sumocfg"),
        out=str(folder / "run"),
        overwrite=True,
        controller="native",
    )


def program(*stages, kind="static"):
    phases = "".join(f'<phase state="{state}" duration="{time}"/>' for state, time in stages)
    return f'<tlLogic id="J" programID="mine" type="{kind}">{phases}</tlLogic>'


def changed(settings, **changes):
    return Settings(**{**settings.model_dump(), **changes})


def records(settings, file, tag):
    return [element.attrib for element in ElementTree.parse(f"{settings.out}/{file}").iter(tag)]
