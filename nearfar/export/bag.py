"""A run as a ROS 2 bag: a folder with one MCAP file and its metadata."""

import copy
import itertools
import math
import re
from collections import Counter
from pathlib import Path
from typing import BinaryIO

import yaml
from mcap_ros2.writer import Writer

from ..errors import InputError
from ..transport.processes.drafts import replacing
from ..transport.recording.records import Pose
from ..transport.recording.ticks import Tick
from ..verdict.attribution.turns import Attribution
from ..verdict.reading.coordinator_log import LOG_FILES, Log
from . import messages, ros_types

FILE = "run_0.mcap"
MARKER_PERIOD = 0.1  # s
# s between repeats of what never moves, since a player that seeks does not go back for it; and s more for each shape.
FLOOR_PERIOD = 1.0
FLOOR_PERIOD_EACH = 0.005


class Bag:
    def __init__(self, file: BinaryIO) -> None:
        self._writer = Writer(file)
        kinds = (ros_types.ODOMETRY, ros_types.POSE, ros_types.TRANSFORMS, ros_types.MARKERS)
        self._schemas = {
            k: self._writer.register_msgdef(ros_types.full_name(k), ros_types.definition(k)) for k in kinds
        }
        self._counts: Counter[tuple[str, str]] = Counter()
        self._first = math.inf
        self._last = 0

    def write(self, topic: str, kind: str, t: float, message: messages.Message) -> None:
        time = messages.nanoseconds(t)
        self._writer.write_message(topic, self._schemas[kind], message, log_time=time)
        self._counts[topic, kind] += 1
        self._first = min(self._first, time)
        self._last = max(self._last, time)

    def finish(self) -> str:
        """Returns metadata.yaml, in version 8, which Humble can still read."""
        self._writer.finish()  # type: ignore[no-untyped-call]
        first = int(min(self._first, self._last))
        extent = {
            "starting_time": {"nanoseconds_since_epoch": first},
            "duration": {"nanoseconds": self._last - first},
            "message_count": self._counts.total(),
        }
        plain = {"serialization_format": "cdr", "offered_qos_profiles": "", "type_description_hash": ""}
        topics = [
            {"topic_metadata": {"name": topic, "type": ros_types.full_name(kind)} | plain, "message_count": count}
            for (topic, kind), count in self._counts.items()
        ]
        information = {
            "version": 8,
            "storage_identifier": "mcap",
            **extent,
            "topics_with_message_count": topics,
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [FILE],
            "files": [{"path": FILE, **copy.deepcopy(extent)}],  # or YAML would write an alias
            "custom_data": None,
            "ros_distro": "",
        }
        return yaml.safe_dump({"rosbag2_bagfile_information": information}, sort_keys=False)


class Namespaces(dict[str, str]):
    """By robot id. The ids that ROS can spell keep their names, whatever the others are turned into."""

    def __init__(self, names: list[str]) -> None:
        super().__init__({name: f"robot_{name}" for name in names if _spelt(name) == name})

    def __missing__(self, name: str) -> str:
        tries = (f"robot_{_spelt(name)}" + f"_{number}" * (number > 1) for number in itertools.count(1))
        self[name] = next(each for each in tries if each not in self.values())
        return self[name]


def _spelt(name: str) -> str:
    return "_".join(re.findall(r"[A-Za-z0-9]+", name)) or "x"


def export_bag(attribution: Attribution, folder: Path) -> dict[str, str]:
    """Returns the namespaces of the robots whose ids had to be changed."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise FileExistsError
    except FileExistsError:
        raise InputError(f"{folder}: is a file, or is not empty. Choose another --ros2.") from None
    namespaces = Namespaces([robot.name for robot in attribution.log.mission.robots])
    with replacing(folder / "metadata.yaml") as metadata, replacing(folder / FILE) as file:
        bag = Bag(file)
        _fill(bag, attribution, namespaces)
        metadata.write(bag.finish().encode())
        metadata.flush()
    return {name: namespace for name, namespace in namespaces.items() if namespace != f"robot_{name}"}


def _fill(bag: Bag, attribution: Attribution, namespaces: Namespaces) -> None:
    mission = attribution.log.mission
    painter = Painter(attribution.log)
    latest: dict[str, Pose] = {}
    floor_period = FLOOR_PERIOD + FLOOR_PERIOD_EACH * (
        len(mission.team.constraints.shapes) + len(mission.team.constraints.pieces)
    )
    markers_due = 0.0
    floor_due = 0.0
    for poses in filter(None, attribution.poses()):
        for pose in poses:
            namespace = namespaces[pose.robot]
            odometry = messages.odometry(pose, latest.get(pose.robot), namespace)
            bag.write(f"/{namespace}/odom", ros_types.ODOMETRY, pose.t, odometry)
            bag.write(f"/{namespace}/pose", ros_types.POSE, pose.t, messages.stamped(pose))
            latest[pose.robot] = pose
        t = max(pose.t for pose in poses)
        transforms = [messages.transform(pose, namespaces[pose.robot]) for pose in poses]
        bag.write("/tf", ros_types.TRANSFORMS, t, {"transforms": transforms})
        if t >= markers_due:
            markers_due = t + MARKER_PERIOD - mission.dt / 2
            markers = painter.team(t, latest)
            if t >= floor_due:
                floor_due = t + floor_period
                markers += messages.floor(t, mission)
            bag.write("/markers", ros_types.MARKERS, t, {"markers": markers})


class Painter:
    """Draws each robot at its latest pose, and the witness among them."""

    def __init__(self, log: Log) -> None:
        team = log.mission.team
        self._constraints = team.constraints
        self._radii = {name: drive.radius for name, drive in team.drives.items()}
        self._witness: list[tuple[str, str]] = []
        self._has_links = team.constraints.shortest_link is not None
        ticks = log.recording.read(Tick, prefix=LOG_FILES) if self._has_links else ()
        self._changes = ((tick.t - log.start, tick.witness) for tick in ticks if tick.witness is not None)
        self._next = next(self._changes, None)

    def team(self, t: float, latest: dict[str, Pose]) -> list[messages.Message]:
        while self._next and self._next[0] <= t:
            self._witness = self._next[1]
            self._next = next(self._changes, None)
        markers = []
        for number, (name, pose) in enumerate(latest.items()):
            markers += messages.body(t, number, pose, self._radii.get(name) or self._constraints.safety_distance / 2)
        places = {name: (pose.x, pose.y) for name, pose in latest.items()} | self._constraints.stations
        ends = [(places[a], places[b]) for a, b in self._witness if a in places and b in places]
        return markers + [messages.links(t, ends)] * self._has_links
