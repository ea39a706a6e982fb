"""Points a mission's robots and motion capture at their emulators."""

import contextlib
import copy
import threading
from collections.abc import Iterator

from msgspec.structs import replace

from ..hardware.emulators.lab import Addresses, Lab
from ..hardware.emulators.process import play
from ..mission import Mission


def wired(mission: Mission, addresses: Addresses) -> Mission:
    """The mission with these addresses, and its scenario as it would be written for real robots there."""
    scenario = copy.deepcopy(mission.scenario)
    robots = []
    capture = mission.capture
    for config, keys in zip(mission.robots, scenario["robots"], strict=True):
        if config.hardware and (address := addresses.robots.get(config.name)):
            del keys["hardware"]["emulate"]
            keys["hardware"]["address"] = address
            config = replace(config, hardware=replace(config.hardware, address=address))
        robots.append(config)
    if capture and addresses.mocap:
        host, port = addresses.mocap
        capture = replace(capture, host=host, port=port)
        scenario["motion_capture"] = scenario.get("motion_capture", {}) | {"host": host, "port": port}
    scenario.pop("emulation", None)
    return replace(mission, scenario=scenario, robots=tuple(robots), capture=capture)


@contextlib.contextmanager
def emulated(mission: Mission, mishaps: bool) -> Iterator[Mission]:
    """The mission, wired to its emulators, which a thread serves meanwhile."""
    if not mission.emulation:
        yield mission
        return
    lab = Lab(mission.emulation.lab)
    ending = threading.Event()
    thread = threading.Thread(target=play, args=(lab, mission.emulation.mishaps, lambda: mishaps, ending.is_set))
    with lab:
        thread.start()
        try:
            yield wired(mission, lab.addresses)
        finally:
            ending.set()
            thread.join()
