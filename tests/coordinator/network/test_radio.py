"""The fate of messages under `network.via`, one tick at a time."""

import networkx as nx
import numpy as np
import pytest
from msgspec.structs import replace
from records import first_state

from nearfar.coordinator.network.hops import NOWHERE, LinkGraph
from nearfar.coordinator.network.radio import Radio
from nearfar.scenario.load import load_mission
from nearfar.transport.recording.ticks import Tick
from nearfar.transport.sockets.faults import Outages
from nearfar.transport.wire.batches import Commands, States
from nearfar.transport.wire.codec import Codec
from nearfar.transport.wire.messages import Command
from nearfar.verdict.geometry.link_range import adjacency

DT = 0.02
CHAIN = {"a": [0.5, 0], "b": [1, 0], "c": [1.5, 0]}


class Bench:
    """Robots that stand still and report, and a coordinator that commands each on every tick."""

    def __init__(self, places=CHAIN, own=None, stations=(), **network):
        robots = [{"id": name, "start": at, "network": (own or {}).get(name, {})} for name, at in places.items()]
        mission = load_mission(
            {
                "robots": robots,
                "stations": [{"id": "base", "at": [0, 0]}, *stations],
                "connectivity": {"rule": "connected"},
                "network": {"via": "base"} | network,
            }
        )
        self.radio = Radio(mission.via, mission.traces, mission.team, Codec(0))
        self.states = {c.name: first_state(c) for c in mission.robots}
        self.ticks = 0
        self.refused = []

    def tick(self, quiet=()):
        """The robots whose states arrive, and those whose commands do."""
        now = (self.ticks + 0.5) * DT
        self.ticks += 1
        sent = [replace(state, seq=self.ticks) for name, state in self.states.items() if name not in quiet]
        states, refused = self.radio.carry_up(States.of(sent), now)
        self.refused += refused
        commands = [
            Command(robot=name, incarnation=1, epoch=1, seq=self.ticks, sent=now, stops=0) for name in self.states
        ]
        carried = self.radio.carry_down(Tick(t=now, commands=Commands.of(commands)), now)
        return "".join(s.robot for s in states), "".join(to.robot for to, _ in carried)

    def shares(self, ticks=2000):
        up, down = map("".join, zip(*(self.tick() for _ in range(ticks)), strict=True))
        return [[way.count(name) / ticks for name in self.states] for way in (up, down)]


def test_each_hop_adds_its_delay():
    bench = Bench(delay=0.1)
    arrivals = [bench.tick() for _ in range(17)]
    for way in (0, 1):
        assert [next(k for k, both in enumerate(arrivals) if name in both[way]) for name in "abc"] == [5, 10, 15]


def test_each_hop_takes_its_share():
    assert Bench(loss=0.3).shares() == [pytest.approx([0.7, 0.49, 0.343], abs=0.035)] * 2


def test_a_robots_own_figures_hold_for_all_that_crosses_its_hop():
    up, down = Bench(own={"b": {"down": {"loss": 0.5}}}).shares(1000)
    assert (up, down) == ([1, 1, 1], pytest.approx([1, 0.5, 0.5], abs=0.05))


def test_a_corrupt_state_is_refused_and_duplicates_do_not_multiply():
    bench = Bench(own={"c": {"corrupt": 1}}, duplicate=1)
    assert bench.tick()[0] == "aabb"
    assert bench.refused == ["corrupt"] * 2


@pytest.mark.parametrize(
    ("outage", "up", "down"), [("halted", "a", "a"), ("cut_up", "a", "ab"), ("cut_down", "ab", "a")]
)
def test_a_robot_that_is_down_forwards_nothing_either_way(outage, up, down):
    bench = Bench()
    bench.radio.outages = Outages(**{outage: frozenset("b")})
    assert bench.tick() == (up, down)
    assert bench.radio.hops == {"a": 1, "b": "down", "c": "no path"}
    bench.radio.outages = Outages()
    assert bench.tick() == ("abc", "abc")


def test_what_was_on_its_way_is_lost_with_the_path():
    bench = Bench(delay=0.1)
    bench.tick()
    bench.radio.outages = Outages(halted=frozenset("a"))
    assert {bench.tick() for _ in range(20)} == {("", "")}


def test_a_robot_that_dies_unannounced_soon_stops_forwarding():
    bench = Bench()
    bench.tick()
    heard = [bench.tick(quiet="b")[0] for _ in range(20)]
    assert (heard[0], heard[-1]) == ("ac", "a")


def test_stations_forward_round_a_dead_robot():
    bench = Bench(stations=[{"id": "mast", "at": [1, 0.3]}])
    bench.radio.outages = Outages(halted=frozenset("b"))
    assert bench.tick() == ("ac", "ac")
    assert bench.radio.hops["c"] == 3


def test_the_robot_that_carries_the_coordinator_loses_nothing_and_takes_every_path_with_it():
    bench = Bench(via="b", loss=1)
    assert bench.tick() == ("b", "b")
    assert bench.radio.hops == {"a": 1, "b": 0, "c": 1}
    bench.radio.outages = Outages(halted=frozenset("b"))
    assert bench.tick() == ("", "")
    assert bench.radio.hops == {"a": "no path", "b": "down", "c": "no path"}


def test_paths_are_as_short_as_networkx_finds_them_over_the_verdicts_links():
    obstacles = [
        {"center": [1, 1], "radius": 0.3},
        {"line": [[2, 0], [2, 2.2]]},
        {"polygon": [[0, 2], [1, 2], [0, 2.2]]},
    ]
    links = {"rule": "connected", "line_of_sight": True}
    team = [{"id": 1, "start": [-1, 0]}, {"id": 2, "start": [-1, 0.3]}]
    constraints = load_mission({"robots": team, "connectivity": links, "obstacles": obstacles}).team.constraints
    chance = np.random.default_rng(0)
    stranded = 0
    for _ in range(20):
        places = chance.uniform(0, 3, (70, 2))
        forwards = chance.random(70) < 0.85
        linked = adjacency(places, constraints)
        expected = nx.shortest_path_length(nx.DiGraph(linked & forwards[:, None]), 0)
        following = LinkGraph(constraints).next_hops(places, np.arange(70) == 0, forwards)
        assert set(np.flatnonzero(following != NOWHERE)) == set(expected)
        for node in expected.keys() - {0}:
            assert linked[node, following[node]]
            assert forwards[following[node]]
            assert expected[following[node]] == expected[node] - 1
        stranded += 70 - len(expected)
    assert 100 < stranded < 1000
