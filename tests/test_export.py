"""The ROS 2 bag, by a reader that shares no code with its writer."""

import csv
import math
import re
from collections import defaultdict

import numpy as np
import pytest
from commands import ROOT, nearfar
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from nearfar.export import ros_types
from nearfar.testing import simulate


def read(bag):
    """Each topic's messages, decoded by Jazzy's own types and not by the bag's."""
    store = get_typestore(Stores.ROS2_JAZZY)
    topics = defaultdict(list)
    with AnyReader([bag]) as reader:
        for connection, _, data in reader.messages():
            topics[connection.topic].append(store.deserialize_cdr(data, connection.msgtype))
        assert {topic: info.msgcount for topic, info in reader.topics.items()} == {k: len(v) for k, v in topics.items()}
    return topics


def rows_of(odometry):
    return [
        (m.header.stamp.sec + m.header.stamp.nanosec / 1e9, m.pose.pose.position.x, m.pose.pose.position.y)
        for m in odometry
    ]


def exported(run, tmp_path):
    said = nearfar("export", run, "--ros2", tmp_path / "bag", "--csv", tmp_path / "a.csv").stdout
    table = defaultdict(list)
    with (tmp_path / "a.csv").open() as file:
        for row in csv.DictReader(file):
            table[row["robot"]].append([float(row[key]) for key in "txy"])
    return read(tmp_path / "bag"), table, said


def test_its_poses_equal_the_csvs_and_its_markers_show_bodies_walls_and_links(tmp_path):
    robots = [
        {"id": "r_1", "start": [0, 0], "waypoints": [[0, 0.5]], "radius": 0.1},
        {"id": "r-1", "start": [0.4, 0, 1.57], "waypoints": [[0.4, 0.5]], "model": "khepera3"},
    ]
    scenario = {
        "robots": robots,
        "arena": [[-1, -1], [1, 1]],
        "obstacles": [{"center": [-0.6, 0], "radius": 0.2}, {"line": [[0.8, 0], [0.8, 0.5]]}],
        "stations": [{"id": "base", "at": [0, 0.2]}],
        "connectivity": {"rule": "connected"},
    }
    simulate(scenario, tmp_path / "run")
    topics, table, said = exported(tmp_path / "run", tmp_path)
    assert "robot r-1 is /robot_r_1_2" in said
    for name, namespace in (("r_1", "robot_r_1"), ("r-1", "robot_r_1_2")):
        rows = np.array(rows_of(topics[f"/{namespace}/odom"]))
        assert (rows[:, 1:] == np.array(table[name])[:, 1:]).all()
        assert rows[:, 0] == pytest.approx(np.array(table[name])[:, 0], abs=1e-9)
        moves = [
            t.transform.translation
            for m in topics["/tf"]
            for t in m.transforms
            if t.child_frame_id == f"{namespace}/base_link"
        ]
        assert [[move.x, move.y] for move in moves] == rows[:, 1:].tolist()

    wheeled = topics["/robot_r_1_2/odom"][75]
    assert 2 * math.asin(wheeled.pose.pose.orientation.z) == pytest.approx(1.57, abs=0.1)
    assert (wheeled.twist.twist.linear.x, wheeled.twist.twist.linear.y) == pytest.approx((0.17, 0), abs=0.01)
    first = {(marker.ns, marker.id): marker for marker in topics["/markers"][0].markers}
    assert [first[key].scale.x for key in (("bodies", 0), ("bodies", 1), ("posts", 0))] == [0.2, 0.15, 0.4]
    assert (first["names", 1].text, len(first["walls", 0].points)) == ("r-1", 10)
    (links,) = (marker for marker in topics["/markers"][5].markers if marker.ns == "links")
    assert (len(links.points), (0, 0.2) in [(point.x, point.y) for point in links.points]) == (4, True)
    assert "is not empty" in nearfar("export", tmp_path / "run", "--ros2", tmp_path / "bag", status=2).stderr
    assert read(tmp_path / "bag").keys() == topics.keys()
    assert "Give --csv" in nearfar("export", tmp_path / "run", status=2).stderr


@pytest.mark.parametrize(
    "run", [path.parent for path in sorted(ROOT.glob("tests/released/**/recording"))], ids=lambda path: path.name
)
def test_a_released_recording_becomes_a_bag(run, tmp_path):
    topics, table, said = exported(run, tmp_path)
    respelt = dict(re.findall(r"robot (.+) is (/\w+)", said))
    assert table
    for name, rows in table.items():
        odometry = topics[respelt.get(name, f"/robot_{name}") + "/odom"]
        assert np.array(rows_of(odometry)) == pytest.approx(np.array(rows), abs=1e-9)


@pytest.mark.parametrize("store", [Stores.ROS2_HUMBLE, Stores.ROS2_JAZZY])
@pytest.mark.parametrize("kind", [ros_types.ODOMETRY, ros_types.POSE, ros_types.TRANSFORMS, ros_types.MARKERS])
def test_its_definitions_have_the_fields_of_ros(kind, store):
    theirs = get_typestore(store).fielddefs
    for name, (_, fields) in get_types_from_msg(ros_types.definition(kind), ros_types.full_name(kind)).items():
        assert fields == theirs[name][1]


def test_an_id_never_becomes_a_formula(tmp_path):
    simulate({"robots": [{"id": "-A1", "start": [0, 0]}, {"id": -2, "start": [1, 0]}]}, tmp_path / "run")
    assert exported(tmp_path / "run", tmp_path)[1].keys() == {"'-A1", "-2"}


def test_no_stamp_is_zero_which_tf2_takes_for_the_latest(tmp_path):
    simulate({"robots": [{"id": 1, "start": [0, 0]}], "arena": [[-1, -1], [1, 1]]}, tmp_path / "run")
    topics, table, _ = exported(tmp_path / "run", tmp_path)
    stamped = topics["/robot_1/odom"] + topics["/robot_1/pose"] + topics["/tf"][0].transforms
    stamps = [(each.header.stamp.sec, each.header.stamp.nanosec) for each in stamped + topics["/markers"][0].markers]
    assert (round(table["1"][0][0], 9), min(stamps)) == (0, (0, 1))


def test_the_markers_show_regions_and_the_links_of_any_objective_while_it_applies(tmp_path):
    scenario = {
        "robots": [{"id": 1, "start": [0, 0]}, {"id": 2, "start": [0.3, 0]}],
        "regions": {"dock": {"center": [1, 2], "radius": 0.5}},
        "objectives": {"pair": "1--2", "out": {"rule": "1 outside dock", "active": False}},
        "changes": [{"at": 1, "release": "pair"}, {"at": 2, "require": "out"}],
    }
    simulate(scenario, tmp_path / "run")
    drawn = [
        {marker.ns: marker for marker in each.markers} for each in exported(tmp_path / "run", tmp_path)[0]["/markers"]
    ]
    assert [len(drawn[k]["links"].points) for k in (5, 15)] == [2, 0]
    assert drawn[0]["region_names"].text == "dock"
    assert {round(math.hypot(point.x - 1, point.y - 2), 9) for point in drawn[0]["regions"].points} == {0.5}
