"""Commands for setting up a lab, and for starting a team's processes by hand."""

import contextlib
import sys
import time
from argparse import Namespace

from ..errors import InputError, RunError
from ..launch import by_hand
from ..launch.emulation import emulated
from ..launch.operator import Operator, endpoint_for
from ..lines import counted, warn
from ..mission import Mission
from ..recording import as_yaml
from ..scenario.hardware import hazards
from ..transport.processes.drafts import write_whole
from ..transport.processes.signals import interrupt, on_ending
from ..transport.sockets.links import Endpoint
from ..transport.wire.messages import COORDINATOR
from .orders import operator_endpoint
from .scenarios import mission_from


def _endpoint(arguments: Namespace, mission: Mission, address: str | None, owner: str) -> Endpoint:
    """The coordinator's endpoint, at the given address or else the scenario's, with the keys of `owner`."""
    return endpoint_for(address or by_hand.address_in(mission), owner, arguments.keys, arguments.open)


def coordinator(arguments: Namespace) -> None:
    mission = mission_from(arguments)
    endpoint = _endpoint(arguments, mission, arguments.listen, COORDINATOR)
    by_hand.become_coordinator(mission, endpoint, arguments.out, arguments.keys, arguments.stay)


def agent(arguments: Namespace) -> None:
    mission = mission_from(arguments)
    endpoint = _endpoint(arguments, mission, arguments.connect, arguments.id)
    warn(hazards(mission))
    by_hand.become_agent(mission, arguments.id, endpoint, arguments.out)


def poses(arguments: Namespace) -> None:
    mission = mission_from(arguments)
    endpoint = _endpoint(arguments, mission, arguments.listen, COORDINATOR)
    by_hand.become_receiver(mission, endpoint, arguments.out, arguments.keys)


def watch(arguments: Namespace) -> None:
    from ..live.page import live_page
    from ..live.watch import watch

    mission = mission_from(arguments)
    endpoint = operator_endpoint(arguments, by_hand.address_in(mission))
    with live_page(mission, arguments.page) as page, contextlib.closing(Operator(endpoint)) as operator:
        print(page.server.invitation, file=sys.stderr)
        print(f"Watching {endpoint.address}. Ctrl-C ends the page, and leaves the team as it is.", file=sys.stderr)
        watch(operator, page)


def keys(arguments: Namespace) -> None:
    made = by_hand.make_keys(mission_from(arguments), arguments.out)
    print(f"Made keys in {arguments.out} for: {', '.join(made) or 'nobody; all have them'}.")
    print("The coordinator needs its .secret and every .public. The others need their .secret and coordinator.public.")


def doctor(arguments: Namespace) -> int:
    from ..doctor import examine

    loaded = mission_from(arguments)
    on_ending(interrupt)
    with emulated(loaded, mishaps=False) as mission:
        problems = examine(mission, arguments.nudge, print)
    print(f"{counted(problems, 'problem')} found." if problems else "No problem found.")
    if not arguments.nudge:
        print("Nothing was moved. --nudge also checks wheel order, speed scale, headings, bodies and watchdogs.")
    return RunError.status if problems else 0


def emulate(arguments: Namespace) -> None:
    mission = mission_from(arguments)
    if not mission.emulation:
        raise InputError(f"{arguments.scenario}: no robot is emulated. Give one `hardware: {{emulate: serial}}`.")
    if arguments.write and arguments.write.exists():
        raise InputError(f"{arguments.write}: exists already. Delete it, or choose another --write.")
    with contextlib.suppress(KeyboardInterrupt), emulated(mission, mishaps=True) as lab:
        if arguments.write:
            write_whole({arguments.write: as_yaml(lab.scenario).encode()})
        for robot in lab.robots:
            if robot.hardware and robot.hardware.emulated:
                print(f"robot {robot.name}: {robot.hardware.address}")
        if lab.capture and mission.emulation.lab.mocap:
            print(f"motion capture: NatNet at {lab.capture.host}:{lab.capture.port}")
        print("Serving until Ctrl-C.")
        while True:
            time.sleep(1)
