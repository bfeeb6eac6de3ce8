"""A recorded run's SPATEM and MAPEM, decoded by tshark and compared with its signals.xml.

python benchmarks/v2x_messages.py [name:=value ...]

With out:=FOLDER the messages stay there, as v2x.pcap.
"""

from pathlib import Path
from typing import Any

from graph_tools import Launch
from recorded_runs import bag_messages, run_and_print
from v2x_decoding import Lights, decode, find, judge, read_movements, write_pcap


def judge_run(folder: Path) -> dict[str, Any]:
    sent = [(topic, bytes(each.data)) for topic, _, each in bag_messages(folder, "/v2x/")]
    mapems = [data for topic, data in sent if topic.endswith("mapem")]
    maps, _ = decode(write_pcap(folder / "v2x.pcap", set(mapems)))
    said, malformed = read_movements(write_pcap(folder / "v2x.pcap", (data for _, data in sent)))
    mapped = {
        (next(find(each, "name")), int(group) - 1)
        for each in maps
        for group in find(each, "signalGroup")
    }
    return {
        "maps": len(maps),
        "MAPEMs": len(mapems),
        "SPATEMs": len(sent) - len(mapems),
        "largest message, bytes": max(len(data) for _, data in sent),
        "malformed": malformed,
        "groups not in both": len(mapped ^ {(each.signal, each.link) for each in said}),
        **judge(said, Lights(folder / "signals.xml")),
    }


def measure(out: Path, **settings: object) -> dict[str, Any]:
    defaults = {"duration": 600, "seed": 101, "itc_processes": 1}
    if str(settings.get("realtime")).lower() == "true":
        defaults["use_sim_time"] = True  # or the messages would give UTC
    with Launch(out=out, v2x=True, record=True, **{**defaults, **settings}) as launch:
        if launch.wait(3600):
            raise SystemExit(launch.output)
    return judge_run(out)


if __name__ == "__main__":
    run_and_print(measure)
