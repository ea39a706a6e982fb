"""The shipped robot server as a process: against datagrams made by the manual's tables, and against nearfar."""

import contextlib
import hmac
import math
import os
import re
import signal
import socket
import struct
import subprocess
import sys

import commands
import pytest
from commands import EXAMPLES, ROOT, ends, free_port, says, started, write
from scripted_robot import until

from nearfar.agents.bodies.connection import link_settings_of
from nearfar.doctor import examine
from nearfar.hardware.errors import HardwareError
from nearfar.hardware.open_link import link as open_link
from nearfar.hardware.open_link import packets
from nearfar.hardware.open_link.poses import ReportedPoses
from nearfar.hardware.open_link.presets import PRESETS
from nearfar.hardware.wheels.link_settings import LinkSettings
from nearfar.scenario.load import load_mission

END = EXAMPLES / "robot_end.py"
KEY = b"0123456789abcdef" * 2


@pytest.fixture
def key(tmp_path):
    (path := tmp_path / "robot.key").write_bytes(KEY + b"\r\n")
    return path


@contextlib.contextmanager
def running(key, port=0):
    """Its port. With -S it has the standard library alone."""
    with subprocess.Popen([sys.executable, "-S", END, "127.0.0.1", str(port), key], stdout=subprocess.PIPE) as process:
        try:
            yield int(process.stdout.readline().split()[-1])
        finally:
            process.kill()


class Host(contextlib.closing):
    def __init__(self, port):
        super().__init__(socket.socket(type=socket.SOCK_DGRAM))
        self.thing.connect(("127.0.0.1", port))
        self.thing.settimeout(10)
        self.token = 0

    def __enter__(self):
        return self

    def send(self, datagram):
        """Then asks for a report, and gives its sequence, boot, clock, moving and x."""
        self.thing.send(datagram)
        self.token += 1
        self.thing.send(command(0, 0, 0, token=self.token))
        while (fields := struct.unpack("<4sIQQIIHHfff16s", self.thing.recv(99)))[3] != self.token:
            pass
        return dict(
            zip(("sequence", "boot", "clock", "moving", "x"), (fields[n] for n in (1, 2, 4, 7, 8)), strict=True)
        )


def command(sequence, boot, since, lease=60_000, speed=0.1, turn_rate=0, key=KEY, token=0):
    body = struct.pack("<4sIQQIIff", b"NFC1", sequence, boot, token, since, lease, speed, turn_rate)
    return body + hmac.digest(key, body, "sha256")[:16]


def link_to(port, key):
    return LinkSettings(f"open://127.0.0.1:{port}", PRESETS["turtlebot4"], key=key and str(key)).link()


def test_it_is_short():
    assert len(END.read_text().splitlines()) < 60


def test_the_manuals_worked_example_is_what_nearfar_sends_and_reads():
    page = (ROOT / "docs/reference/open-link.md").read_text()
    sent, report = (bytes.fromhex(text) for text in re.findall(r"^```text\n(.*?)^```", page, re.S | re.M))
    assert packets.encode(packets.Command(7, 2, 3, 1000, 250, 0.125, -0.5), KEY) == sent
    assert packets.decode(report, KEY) == (7, 2, 3, 1020, 21, 15, 1, 1.5, -2, 0.25)


def test_without_the_key_or_played_again_a_datagram_moves_nothing(key):
    with running(key) as port, Host(port) as host:
        first = host.send(b"")
        go = command(1, first["boot"], first["clock"])
        for forged in (
            command(1, first["boot"], first["clock"], key=b""),
            command(1, first["boot"], first["clock"], key=KEY[::-1]),
            go[:40],
            go[:32] + struct.pack("<f", 0.2) + go[36:],
            go + b"\0",
        ):
            report = host.send(forged)
            assert (report["sequence"], report["moving"], report["x"]) == (0, 0, 0)
        assert host.send(go)["moving"]
        assert not host.send(command(2, first["boot"], first["clock"], speed=0))["moving"]
        assert not host.send(go)["moving"]
    with running(key) as port, Host(port) as host:  # it has forgotten every sequence number
        report = host.send(go)
        assert (report["sequence"], report["moving"], report["x"]) == (0, 0, 0)


def test_a_lease_runs_out_however_often_it_is_asked_and_one_that_was_held_back_never_starts(key):
    with running(key) as port, Host(port) as host:
        first = host.send(b"")
        go = command(1, first["boot"], first["clock"], lease=200)
        until(lambda: not host.send(go)["moving"])
        report = host.send(command(2, first["boot"], first["clock"], lease=200))
        assert (report["sequence"], report["moving"]) == (2, 0)


@pytest.mark.parametrize("motion", [(math.nan, 0), (math.inf, 0), (0.1, math.nan), (0.1, -math.inf)], ids=str)
def test_a_speed_that_is_not_finite_stops_it(key, motion):
    with running(key) as port, Host(port) as host:
        first = host.send(b"")
        assert host.send(command(1, first["boot"], first["clock"]))["moving"]
        report = host.send(command(2, first["boot"], first["clock"], 60_000, *motion))
        assert (report["sequence"], report["moving"], math.isfinite(report["x"])) == (2, 0, True)


def test_a_report_that_is_played_again_or_forged_is_not_believed(key):
    with socket.socket(type=socket.SOCK_DGRAM) as end:
        end.bind(("127.0.0.1", 0))
        with link_to(end.getsockname()[1], key) as link:
            for signer, message in (KEY, "no report"), (b"", "wrong tag"):
                with pytest.raises(HardwareError, match="no report"):
                    link.round_trip()
                request, sender = end.recvfrom(99)
                body = b"NFR1" + bytes(12) + request[16:24] + bytes(24)
                end.sendto(body + hmac.digest(signer, body, "sha256")[:16], sender)
                with pytest.raises(HardwareError, match=message):
                    link.round_trip()
            assert link.heard is None


@pytest.mark.parametrize(
    ("text", "message"), [(None, "cannot be read"), (b"secret", "32 to 64"), (KEY[::-1], "the same key")]
)
def test_a_missing_weak_or_other_key_is_named(key, tmp_path, text, message):
    if text:
        (tmp_path / "other.key").write_bytes(text)
    with (
        running(key) as port,
        link_to(port, tmp_path / "other.key") as link,
        pytest.raises(HardwareError, match=message),
    ):
        link.connect()


def test_a_restarted_end_is_driven_again_but_its_odometry_is_lost(key, monkeypatch):
    monkeypatch.setattr(open_link, "TIMEOUT", 10)
    port = free_port()
    link = link_to(port, key)
    odometry = ReportedPoses(link, (1, 2, 0))
    located = ReportedPoses(link, None)
    for believed in (True, False):
        with running(key, port), link:
            link.connect()
            link.set_speeds(0.1, 0.1)
            assert (odometry.newest()[0].tracked, located.newest()[0].tracked) == (believed, True)
    assert "has restarted" in odometry.problem


def test_a_new_process_keeps_the_odometrys_frame_and_so_sees_how_far_the_robot_rolled_on(key, monkeypatch):
    monkeypatch.setattr(open_link, "TIMEOUT", 10)
    with running(key) as port, link_to(port, key) as link:
        link.connect()
        first = ReportedPoses(link, (1, 2, math.pi / 2))
        assert first.newest()[0].y == 2
        until(lambda: link.set_speeds(0.3, 0.3) and link.heard.report.x > 0.01)
        pose, _ = ReportedPoses(link, (1, 2, math.pi / 2), tuple(map(float, first.origin))).newest()
        assert (pose.x, pose.y) == pytest.approx((1, 2 + link.heard.report.x))


@pytest.mark.parametrize(("asked", "steps"), [(0.004, 0), (0.008, 1), (0.07, 7), (-0.029, -3), (0.211, 21)])
def test_a_turtlebot_3_is_sent_only_speeds_that_it_does_not_cut_down(asked, steps, key, monkeypatch):
    monkeypatch.setattr(open_link, "TIMEOUT", 10)
    with running(key) as port, link_settings_of(load_mission(robot_at(port, key)).robots[0]).link() as link:
        link.connect()
        left, right = link.set_speeds(asked, asked)
    (on_the_wire,) = struct.unpack("f", struct.pack("f", left))
    assert int(100 * on_the_wire) == steps
    assert left == right == pytest.approx(steps / 100, abs=1e-6)


@pytest.mark.parametrize(
    ("age", "yaw", "heading"), [(15, 1, 1), (65535, 1, None), (9000, 1, None), (15, math.nan, None)]
)
def test_a_pose_that_is_old_or_not_finite_gives_no_heading_and_is_not_waited_for(age, yaw, heading, monkeypatch):
    link = link_to(1, None)
    report = packets.Report(sequence=0, boot=1, token=1, clock=0, poses=1, age=age, moving=0, x=0, y=0, yaw=yaw)
    monkeypatch.setattr(link, "_ask", lambda _: open_link.Heard(report, 0, 0))
    waits = []
    monkeypatch.setattr(open_link.time, "sleep", waits.append)
    assert (link.heading(), sum(waits) < 1) == (heading, True)


def robot_at(port, key, **keys):
    hardware = {"address": f"open://127.0.0.1:{port}", "key": str(key), "poses": "odometry"}
    robot = {"id": 1, "start": [1, 1, 1.57], "model": "turtlebot3-burger", "hardware": hardware} | keys
    return {"robots": [robot], "safety_distance": 0.3}


def test_doctor_times_its_lease(key):
    said = []
    with running(key) as port:
        examine(load_mission(robot_at(port, key)), True, said.append)
    assert "with a key" in said[0]
    assert re.search(r"its own poses come at \d+ Hz", said[2])
    assert re.fullmatch(r"robot 1: stopped by itself after 0\.[0-4]\d s of silence", said[-1])


async def test_a_run_drives_it_by_its_odometry_and_its_supervisor_has_the_key_too(key, tmp_path):
    out = tmp_path / "out"
    with running(key) as port, Host(port) as host:
        scenario = write(tmp_path, **robot_at(port, key.name, waypoints=[[1, 30]]))
        async with started("run", scenario, "--out", out) as run:
            await says(run, "have joined")
            await commands.until(lambda: host.send(b"")["x"] > 0.1)
            [agent] = [pid for pid, line in commands.descendants(run.pid).items() if "agents.process" in line]
            os.kill(agent, signal.SIGKILL)
            assert "has ended, so the supervisor has stopped its wheels" in await ends(run, status=3)
        assert not host.send(b"")["moving"]
    x, y = commands.summary_of(out)["robots"][0]["position"]
    assert (x, y > 1.05) == (pytest.approx(1, abs=0.02), True)
    assert not [path for path in commands.files_under(out) if KEY in path.read_bytes()]
