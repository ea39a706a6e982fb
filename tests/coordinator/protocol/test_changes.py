"""Changes of objectives, with agents and a coordinator passing messages by hand."""

import itertools

import pytest
from msgspec.structs import replace
from records import state_at

from nearfar.agents.agent import Agent
from nearfar.agents.bodies import body_for
from nearfar.agents.safety_layer import Memory
from nearfar.coordinator import config
from nearfar.coordinator.protocol.changes import brought_into_force, ordered
from nearfar.coordinator.status.answers import status_of
from nearfar.coordinator.tick import Coordinator
from nearfar.scenario.load import load_mission
from nearfar.transport.wire.batches import States
from nearfar.transport.wire.codec import Codec
from nearfar.transport.wire.messages import ObjectiveSet, Order

CODEC = Codec(0)
# Both robots press east. `near` holds them at x = 0.3, and `far` at 0.8. Robot 2 must go back to meet `home`.
MISSION = load_mission(
    {
        "robots": [{"id": n, "start": [0, 0.4 * n], "waypoints": [[5, 0.4 * n]]} for n in (1, 2)],
        "regions": {
            name: {"polygon": [[-2, -2], [x, -2], [x, 2], [-2, 2]]}
            for name, x in {"near": 0.3, "far": 0.8, "home": -0.2}.items()
        },
        "objectives": {
            "near": "all(* in near)",
            "far": {"rule": "all(* in far)", "active": False},
            "home": {"rule": "2 in home", "active": False},
            "both": {"rule": "atleast(2, * in far)", "active": False},
        },
        "planner": "none",
    }
)


class Floor:
    def __init__(self):
        self.now = 0.0
        self.agents = [Agent(robot, body_for(robot, ()), Memory(), 1, virtual_clock=True) for robot in MISSION.robots]
        self.events = []
        self.ids = itertools.count(1)
        self.boot(100)
        self.run(0.2)

    def boot(self, epoch, memory=None):
        self.coordinator = Coordinator(config.Boot(self.now, epoch, memory or config.Memory(), MISSION.team))

    def run(self, seconds, orders=(), deaf=(), mute=()):
        for _ in range(round(seconds / 0.02)):
            self.now += 0.02
            states = [state for a in self.agents if (state := state_at(a, self.now)) and a not in mute]
            self.tick = self.coordinator.tick(self.now + 0.01, States.of(states), list(orders))
            self.events += [
                (event.kind, event.text.split()[1]) for event in self.tick.events if "objective" in event.text
            ]
            for _, data in self.tick.outgoing(CODEC):
                for agent in self.agents:
                    if agent not in deaf:
                        agent.receive(data, CODEC)

    def change(self, require="", release="", **options):
        follows = self.objectives.order
        order = Order(
            next(self.ids), "change", require=(*require.split(),), release=(*release.split(),), follows=follows
        )
        self.run(0.02, [order], **options)
        return order

    def refusal(self, order):
        return self.coordinator.core.orders.answers[order.id].refusal

    @property
    def objectives(self):
        return status_of(self.coordinator).objectives

    @property
    def xs(self):
        return [agent.body.position[0] for agent in self.agents]


@pytest.fixture
def floor():
    return Floor()


def test_a_release_waits_until_the_robots_have_been_steered_to_meet_what_is_required(floor):
    floor.run(3)
    floor.change("home", "near")
    while floor.objectives.pending:
        assert max(floor.xs) <= 0.3
        assert floor.now < 15
        floor.run(0.02)
    assert floor.xs[1] <= -0.2
    assert floor.events == [("pending", "home"), ("in_force", "home"), ("released", "near")]
    assert floor.tick.objectives.in_force == ("home",)
    assert floor.tick.must_be_flushed
    floor.run(4)
    assert floor.xs[0] > 0.8
    assert floor.xs[1] <= -0.2
    assert floor.tick.objectives is None


def test_an_objective_that_holds_already_waits_until_one_robot_has_saved_that_it_is_required(floor):
    floor.change("far", deaf=floor.agents)
    floor.run(0.3, deaf=floor.agents)
    assert floor.objectives.pending == ("far",)
    floor.run(0.04, deaf=floor.agents[:1])
    assert floor.objectives.in_force == ("near", "far")
    assert floor.agents[1].safety.memory().objectives.in_force == ("near", "far")


def test_the_report_of_a_robot_that_is_not_in_the_team_brings_nothing_into_force(floor):
    team = floor.agents.copy()
    robot = replace(MISSION.robots[0], name="3", start=(0, -0.5))
    floor.agents.append(Agent(robot, body_for(robot, ()), Memory(), 1, virtual_clock=True))
    floor.run(0.2)
    floor.change("far", deaf=team)
    floor.run(0.3, deaf=team)
    assert floor.agents[2].safety.memory().objectives.pending == floor.objectives.pending == ("far",)


@pytest.mark.parametrize("told", ["nothing", "pending", "in force"])
def test_a_coordinator_without_its_memory_keeps_what_any_robot_was_told(floor, told):
    floor.change("far", "near", deaf=floor.agents[: 2 if told == "nothing" else 1])
    if told != "nothing":
        floor.run(0.02, deaf=floor.agents[: 2 if told == "pending" else 1])
        assert floor.objectives.in_force == ("far",)
    floor.boot(1)
    floor.run(8)
    edge = 0.3 if told == "nothing" else 0.8
    assert all(edge - 0.1 < x <= edge for x in floor.xs)


def test_a_coordinator_with_an_old_memory_takes_the_newer_set_from_the_robots(floor):
    floor.change("far")
    floor.run(0.1)
    old = floor.coordinator.roster.memory
    floor.boot(200, old)
    floor.run(0.2)
    floor.change(release="near")
    floor.boot(300, old)
    floor.run(0.2)
    assert floor.objectives.in_force == ("far",)


def test_a_restarted_robot_still_carries_the_set(floor):
    floor.change(release="near")
    memories = [agent.safety.memory() for agent in floor.agents]
    floor.agents = [
        Agent(robot, body_for(robot, memory.body), memory, 2, virtual_clock=True)
        for robot, memory in zip(MISSION.robots, memories, strict=True)
    ]
    floor.boot(200)
    floor.run(0.2)
    assert floor.objectives.in_force == ()


def test_a_repeated_or_late_change_undoes_nothing_even_at_another_coordinator(floor):
    first = floor.change(release="near")
    floor.boot(200)
    floor.run(0.2, [first])
    assert floor.refusal(first) == ""
    floor.change("near")
    floor.run(0.1)
    floor.boot(300)
    floor.run(0.2, [first])
    assert "changed meanwhile" in floor.refusal(first)
    assert floor.objectives.in_force == ("near",)


def test_a_change_is_held_back_until_every_robot_has_told_what_it_remembers(floor):
    floor.change("far", deaf=floor.agents[:1])
    floor.boot(200)
    order = Order(9, "change", release=("near",))
    floor.run(0.3, [order], mute=floor.agents[1:])
    assert floor.coordinator.core.orders.held_back == {9}
    floor.run(0.2, [order])
    assert "changed meanwhile" in floor.refusal(order)


def test_once_it_has_started_a_coordinator_takes_no_set_from_a_robot(floor):
    safety = floor.agents[0].safety
    safety.head = replace(safety.head, objectives=ObjectiveSet((), version=(999, 9)))
    safety.objectives = safety.head.objectives
    floor.run(0.1)
    assert floor.objectives.in_force == ("near",)
    assert safety.objectives is None


@pytest.mark.parametrize(
    ("require", "release", "words"),
    [("", "", "names no objective"), ("nope", "", "Use one of near, far"), ("far", "far", "both required and")],
)
def test_a_senseless_change_is_refused(floor, require, release, words):
    assert words in floor.refusal(floor.change(require, release))
    assert floor.objectives == MISSION.team.constraints.at_start


def test_remove_says_what_becomes_of_k(floor):
    floor.change("both")
    floor.run(0.1)
    floor.agents.pop()
    floor.run(3.2)
    floor.run(0.02, [Order(9, "remove", "2")])
    assert "Objective both is now: atleast(1, 1 in far)." in floor.coordinator.core.orders.answers[9].remark
    assert not floor.coordinator.roster.memory.stopped


@pytest.mark.parametrize(("x", "refused"), [(0.1, False), (0.6, True)])
def test_a_star_covers_a_robot_that_is_added(floor, x, refused):
    robot = replace(MISSION.robots[0], name="3", start=(x, -0.5), waypoints=((5, -0.5),))
    floor.agents.append(Agent(robot, body_for(robot, ()), Memory(), 1, virtual_clock=True))
    floor.run(0.2)
    floor.run(4, [order := Order(9, "add", "3")])
    assert ("breaks an objective" in floor.refusal(order)) == refused
    assert floor.xs[2] == x if refused else 0.2 < floor.xs[2] <= 0.3


@pytest.mark.parametrize(
    ("steps", "in_force", "pending"),
    [
        ("+b-a", "a", "b"),
        ("+b-a b", "b", ""),
        ("+bc-a b", "ab", "c"),
        ("+bc-a b +-b c", "c", ""),
        ("+b-a +-a", "", "b"),  # a later order overrules
        ("+b-a +a- b", "ab", ""),
        ("+b-a +-b", "a", ""),  # what was to replace it is withdrawn, so it stays
        ("+b-a +c-b", "a", "c"),
        ("+b-a +c-b c", "c", ""),
        ("+b- +-a", "", "b"),  # a release waits only for its own change
        ("+b- +b-a", "a", "b"),
        ("+b- b +b-a", "b", ""),
    ],
)
def test_changes_that_overlap(steps, in_force, pending):
    """A step is a change, +required-released, or else the objectives that the claims prove."""
    objectives = ObjectiveSet(("a",))
    for step in steps.split():
        old = objectives
        if step[0] == "+":
            require, release = map(tuple, step[1:].split("-"))
            objectives = ordered(old, Order(1, "change", require=require, release=release), 7)
        else:
            objectives = brought_into_force(old, tuple(step), 7)
        assert objectives.version > old.version
    assert (objectives.in_force, objectives.pending) == (tuple(in_force), tuple(pending))
