"""One agent or one coordinator, started by a person or by systemd rather than by `run`."""

import os
import signal
import sys
import tempfile
import time
from pathlib import Path
from typing import NoReturn

import msgspec
from msgspec import Struct

from ..agents import process as agent
from ..agents.assignment import OVER
from ..coordinator import process as coordinator
from ..errors import InputError
from ..hardware.poses import receiver
from ..mission import Mission
from ..recording import Recording
from ..transport.processes.child import Placement, raise_file_limit, serve
from ..transport.processes.crash import say
from ..transport.processes.drafts import write_whole
from ..transport.recording.recorder import Recorder
from ..transport.sockets.keys import AllowList, new_pair, read_keys, write_secret
from ..transport.sockets.links import OPERATOR, Endpoint
from ..transport.wire.messages import COORDINATOR, Event, file_name
from .operator import PORT, WILDCARDS, leave_contact
from .system import NOT_LINUX, check_files

RECEIVER_PORT = PORT + 1


def address_in(mission: Mission) -> str:
    return Endpoint((mission.address or "127.0.0.1").strip("[]"), mission.port or PORT).address


def become_agent(mission: Mission, name: str, endpoint: Endpoint, folder: Path) -> NoReturn:
    config = next((robot for robot in mission.robots if robot.name == name), None)
    if not config:
        known = ", ".join(robot.name for robot in mission.robots[:10])
        raise InputError(f"{mission.title} has no robot {name}. Use one of {known}.")
    if config.hardware:
        _refuse_emulation(mission)
    _run_so_far(folder, mission)
    _check_system(connections=0)
    _become(
        agent.__name__,
        agent.Settings(
            config=config,
            placement=_placement(endpoint, folder),
            receiver=_receiver(mission, endpoint),
            traces=mission.traces_of(config),
        ),
    )


def become_receiver(mission: Mission, coordinator: Endpoint, folder: Path | None, keys: Path | None) -> NoReturn:
    _refuse_emulation(mission)
    if not (mission.capture and (endpoint := _receiver(mission, coordinator))):
        raise InputError(f"{mission.title} has no robot that uses motion capture, so it needs no pose receiver.")
    if folder:
        _run_so_far(folder, mission)
    _check_system(connections=len(mission.robots))
    settings = receiver.Settings(
        capture=mission.capture,
        placement=_placement(endpoint, folder or Path()),
        allowed=AllowList(folder=str(keys.resolve()) if keys else None),
        record_period=mission.dt if folder else None,
    )
    _become(receiver.__name__, settings)


def _receiver(mission: Mission, coordinator: Endpoint) -> Endpoint | None:
    if not mission.capture:
        return None
    return msgspec.structs.replace(coordinator, port=mission.capture.receiver_port or RECEIVER_PORT)


def _check_system(connections: int) -> None:
    if sys.platform != "linux":
        say(f"warning: this machine {NOT_LINUX}")
    check_files("this machine", raise_file_limit(), connections)


def _refuse_emulation(mission: Mission) -> None:
    if mission.emulation:
        raise InputError(
            f"{mission.title} has emulated robots, which have no address yet. "
            "Start `nearfar emulate SCENARIO --write FILE`, and use that file."
        )


def become_coordinator(mission: Mission, endpoint: Endpoint, folder: Path, keys: Path | None, stay: bool) -> NoReturn:
    """Started again in the same folder, it carries on the same run."""
    so_far = _run_so_far(folder, mission)
    if so_far and so_far.mission.team != mission.team:
        raise InputError(f"{folder}: holds a run of another team. Choose another --out.")
    if so_far and _via_node(so_far.mission) != _via_node(mission):
        raise InputError(f"{folder}: holds a run with another network.via. Choose another --out.")
    _check_system(connections=len(mission.robots) * (2 if mission.communication else 1))
    contact = _for_operator(endpoint, keys)
    settings = coordinator.Settings(
        config=mission.team,
        placement=_placement(endpoint, folder),
        allowed=AllowList(folder=str(keys.resolve()) if keys else None),
        duration=None if stay else mission.duration,
        via=mission.via,
        communication=mission.communication,
        traces=mission.network_traces,
    )

    def announce(_: int) -> None:
        if not (path := folder / "recording" / "run.mcap").exists():
            recorder = Recorder(path)
            recorder.write(mission, time.time())
            recorder.close()
        leave_contact(folder, contact)

    serve(lambda inbox: coordinator.run(settings, inbox, announce))


def _via_node(mission: Mission) -> str | None:
    return mission.via.node if mission.via else None


def _run_so_far(folder: Path, mission: Mission) -> Recording | None:
    """Check that the folder's run can be carried on. Returns its recording, if a coordinator has begun one."""
    if (folder / "scenario.yaml").exists():
        raise InputError(f"{folder}: belongs to a `nearfar run` or `simulate`. Choose another --out.")
    over = InputError(f"{folder}: holds a run that is over. Choose another --out.")
    if (folder / OVER).exists():
        raise over
    try:
        recording = Recording(folder)
    except InputError:  # none yet, or a coordinator is writing it just now
        return None
    newest = max((path.name for path in recording.files if path.name.startswith(COORDINATOR)), default="none")
    if any(event.kind == "end" for event in recording.read(Event, prefix=newest)):
        raise over
    known = {robot.name: robot for robot in recording.mission.robots}
    for robot in mission.robots:
        before = known.get(robot.name, robot)
        if before.start != robot.start or before.waypoints != robot.waypoints:
            raise InputError(
                f"{folder}: holds a run of another scenario, in which robot {robot.name} had another start "
                "or other waypoints. Choose another --out."
            )
    return recording


def _for_operator(endpoint: Endpoint, keys: Path | None) -> Endpoint:
    """How `nearfar stop DIR` reaches this coordinator; with keys, only if the operator's is here."""
    host = WILDCARDS.get(endpoint.host, endpoint.host)
    has_key = keys and (keys / f"{OPERATOR}.secret").exists()
    return Endpoint(host=host, port=endpoint.port, keys=read_keys(keys, OPERATOR) if keys and has_key else None)


def _placement(endpoint: Endpoint, folder: Path) -> Placement:
    return Placement(
        endpoint=endpoint, folder=str(folder.resolve()), clock_offset=time.time() - time.monotonic(), supervised=False
    )


def _become(module: str, settings: Struct) -> NoReturn:
    """Turn into the very process that `run` starts, and shed all that reading a scenario loaded."""
    with tempfile.TemporaryFile() as file:
        file.write(msgspec.json.encode(settings) + b"\n")
        file.seek(0)
        os.dup2(file.fileno(), 0)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # Ctrl-C waits until the new program can catch it
        os.execv(sys.executable, [sys.executable, "-P", "-u", "-m", module])


def make_keys(mission: Mission, folder: Path) -> list[str]:
    """Make the key pairs that `folder` lacks. Returns their owners."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    made = []
    for owner in (COORDINATOR, OPERATOR, *mission.team.drives):
        if not (path := folder / f"{file_name(owner)}.public").exists():
            public, secret = new_pair()
            write_secret(folder / f"{file_name(owner)}.secret", secret)
            write_whole({path: f"{public}\n".encode()})
            made.append(owner)
    return made
