"""An emulated lab as one of a run's processes. It records where the bodies truly are."""

import contextlib
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import msgspec
from msgspec import Struct

from ...transport.processes.child import Inbox, Placement, serve
from ...transport.recording import records
from ...transport.recording.recorder import Recorder
from .lab import Lab
from .specs import LabSpec, Pose


class Mishap(Struct, frozen=True):
    kind: Literal["occlusion", "outage", "motors"]  # its markers are hidden, its wheel link is down, or it is weak
    robot: str
    at: float
    length: float | None  # None if it never ends
    scale: float = 1.0  # the share of their speed that weak motors deliver


class Emulation(Struct, frozen=True):
    lab: LabSpec
    mishaps: tuple[Mishap, ...] = ()


class Settings(Struct, frozen=True):
    emulation: Emulation
    placement: Placement


def play(lab: Lab, mishaps: tuple[Mishap, ...], begun: Callable[[], object], ending: Callable[[], object]) -> None:
    """Serve until `ending`. The mishaps' times count from when `begun` is first true."""
    lab.serve(lambda: begun() or ending())
    start = time.monotonic()

    def serve_until(due: float) -> None:
        lab.serve(lambda: time.monotonic() >= start + due or ending())

    for mishap in sorted(mishaps, key=lambda mishap: mishap.at):
        serve_until(mishap.at)
        length = mishap.length or math.inf
        if mishap.kind == "motors":
            lab.weaken(mishap.robot, length, mishap.scale)
        else:
            (lab.occlude if mishap.kind == "occlusion" else lab.cut_link)(mishap.robot, length)
    lab.serve(ending)


def main(inbox: Inbox) -> None:
    """Prints its addresses. The next line of input says that the team has started."""
    settings = msgspec.json.decode(inbox.settings(), type=Settings)
    placement = settings.placement
    lines = list[bytes]()

    def record(elapsed: float, poses: dict[str, Pose]) -> None:
        t = lab.epoch + placement.clock_offset + elapsed
        recorder.write(
            records.Poses(t, [records.Pose(robot=name, t=t, x=x, y=y, yaw=yaw) for name, (x, y, yaw) in poses.items()]),
            t,
        )
        lines.extend(inbox.lines())

    recorder = Recorder(Path(placement.folder, "recording", "emulator.mcap"), every_record=True)
    with contextlib.closing(recorder), Lab(settings.emulation.lab, record) as lab:
        print(msgspec.json.encode(lab.addresses).decode(), flush=True)
        play(lab, settings.emulation.mishaps, lambda: lines, lambda: inbox.ending)


if __name__ == "__main__":
    serve(main)
