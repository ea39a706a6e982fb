"""Recorded networks, as people save them."""

import math

import numpy as np
import pytest
from commands import nearfar, write

from nearfar.errors import InputError
from nearfar.scenario.load import load_mission

NAN = math.nan
ROBOTS = [{"id": 1, "start": [0, 0]}]


@pytest.fixture
def read(tmp_path):
    def samples(text, encoding="utf-8", **keys):
        (tmp_path / "log.txt").write_text(text, encoding)
        mission = load_mission(write(tmp_path, robots=ROBOTS, network={"trace": {"file": "log.txt"} | keys}))
        ((trace, *_),) = (by_robot.values() for by_robot in mission.traces.values())
        return np.frombuffer(trace.times).tolist(), (1000 * np.frombuffer(trace.values)).tolist()

    return samples


def reply(number, ms, stamp=""):
    return f"{stamp}64 bytes from fe80::1: icmp_seq={number} ttl=64 time={ms} ms"


LINUX = "PING r (10.0.0.2) 56(84) bytes of data."
PINGS = {
    "losses at both ends": (
        [LINUX, reply(2, 5), reply(3, "6,5"), "", "5 packets transmitted, 2 received, 60% packet loss, time 800ms"],
        0.2,
        [NAN, 5, 6.5, NAN, NAN],
    ),
    "a late answer, a duplicate and an unreachable host": (
        [
            LINUX,
            reply(1, 10, "[100.010000] "),
            reply(1, 30, "[100.030000] ") + " (DUP!)",
            "[101.000000] no answer yet for icmp_seq=2",
            "[101.100000] From 10.0.0.1 icmp_seq=3 Destination Host Unreachable",
            reply(2, 1200, "[101.700000] "),
            reply(4, 10, "[101.510000] "),
        ],
        0.5,
        [10, 1200, NAN, 10],
    ),
    "macOS": (
        [
            "PING r (10.0.0.2): 56 data bytes",
            "Request timeout for icmp_seq 0",
            reply(1, 4.125),
            "3 packets transmitted",
        ],
        1,
        [NAN, 4.125, NAN],
    ),
    "BusyBox": (["PING r (r): 56 data bytes", "64 bytes from r: seq=0 ttl=64 time=0.250 ms"], 1, [0.25]),
    "an excerpt whose numbers wrap": (
        [reply(65534, 1), reply(0, 3), reply(65535, 2), reply(2, 4)],
        1,
        [1, 2, 3, NAN, 4],
    ),
}


@pytest.mark.parametrize("name", PINGS)
def test_a_log_of_ping(read, name):
    lines, period, expected = PINGS[name]
    times, trips = read("\r\n".join(lines), "utf-16")
    assert trips == pytest.approx(expected, nan_ok=True)
    assert times == pytest.approx(period * np.arange(len(expected)))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("t,round_trip\n0,0.005\n0.5,\n1,0.0125\n", {}),
        ("\ufeffRound trip;T;note\r\n0,005;100;a\r\n;100,5;b\r\n0,0125;101;c\r\n;;\r\n", {}),
        ('"t"\t"round_trip"\t"robot"\n1\t12.5\t1\n0\t5\t1\n0.5\tNA\t1\n', {"unit": "ms"}),
        ("sep=;\nHall B\n# by hand\nt;round_trip;robot\n0;0.005;1.0\n0.5;#N/A;1.0\n1;0.0125;1.0", {}),
        ("rtt\n5\nnan\n\n12.5", {"unit": "ms", "period": 0.5}),
    ],
)
def test_a_table_as_it_is_saved(read, capsys, text, keys):
    times, trips = read(text, **keys)
    assert (times, trips) == ([0, 0.5, 1], pytest.approx([5, NAN, 12.5], nan_ok=True))
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "is empty"),
        ("5.1\n4.9\n", "Give both, as in `trace: {file: log.txt, period: 0.02, unit: ms}`"),
        ("\n".join(map(str, range(0, 300, 3))), "Mahimahi"),
        ("0.0,0.005\n0.1,0.006\n", "log.txt:1: is neither a log of ping nor a table"),
        ("t,round_trip\n0,5 ms\n", "log.txt:2: '5 ms' is not a number"),
        ("t,round_trip\n#REF!,0.1\n", "log.txt:2: '#REF!' is not a number"),
        ("t,round_trip\n0,-1\n", "Leave a lost one blank"),
        ("t,round_trip\n0,0,005\n", "log.txt:2: has 3 cells"),
        ("t,round_trip\n0,0.1\n0,0.2\n", "log.txt:3: has the same time as line 2"),
        ("t,round_trip\n0,\n", "no round trip that was answered"),
        ("Reply from 10.0.0.2: bytes=32 time<1ms TTL=64\n", "Windows"),
        (f"{LINUX}\n{reply(1, 5)}\n{LINUX}\n{reply(1, 5)}", "log.txt:3: a second log"),
        (f"{LINUX}\n{reply(1, 5)}\n2000000000 packets transmitted", "limit of 1,000,000 samples"),
    ],
)
def test_what_is_no_trace_is_refused_with_its_mend(read, text, said):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert said in str(refusal.value)


def test_milliseconds_in_a_table_of_seconds_are_questioned(read, capsys):
    read("t,round_trip\n0,4.9\n1,5.2\n")
    assert "add `unit: ms`" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "keys", "said"),
    [
        ("ping/centos-ping-hostname-O.out", {}, ["20 samples", " 5% lost", "worst 37"]),
        ("ping/ubuntu-ping6-ip-O-D-p.out", {}, ["20 samples", "25% lost", "worst 159"]),
        (
            "telerobot-rtt/tyrell_roundtrip036.csv",
            {"period": 0.02, "unit": "ms"},
            ["18,933 samples", "median 4.9, 99th percentile 58, worst 12,002"],
        ),
    ],
)
def test_check_gives_the_figures_of_public_traces(shared, tmp_path, name, keys, said):
    trace = {"file": str(shared / "data/traces" / name)} | keys
    done = nearfar("check", write(tmp_path, robots=ROBOTS, network={"trace": trace}))
    assert all(words in done.stdout for words in said), done.stdout
    assert not done.stderr


def test_position_errors_that_no_robot_uses_are_not_taken_for_round_trips(tmp_path):
    (tmp_path / "errors.csv").write_text("t,dx,dy\n0,0.001,0\n1,0,0.001\n")
    scenario = write(tmp_path, robots=[ROBOTS[0] | {"noise": {"sigma": 0}}], noise={"trace": "errors.csv"})
    assert load_mission(scenario).network_traces == {}
    assert "round trips" not in nearfar("check", scenario).stdout
