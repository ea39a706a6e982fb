"""Whatever a robot's controller or itinerary does, it costs only progress. And a state is saved before it is sent."""

import itertools
import math
import sys

import msgspec
import numpy as np
import pytest

from nearfar.agents.safety_layer import Memory, NewGoals, SafetyLayer
from nearfar.scenario.load import load_mission
from nearfar.simulation import Simulation
from nearfar.transport.wire.codec import Codec
from nearfar.transport.wire.messages import Goals, Order, PlannerGoal

SAFETY = 0.15
REACH = 0.6
SCENARIO = {
    "safety_distance": SAFETY,
    "connectivity": {"distance": REACH, "rule": "bad--good"},
    "network": {"delay": 0.03, "loss": 0.2},
    "robots": [
        {"id": "bad", "start": [0, 0], "controller": "consensus"},
        {"id": "good", "start": [0.3, 0], "waypoints": [[0.3, 0.2]]},
    ],
}


def overwrite(value):
    """Every way in which Python lets a function change its argument, at any depth."""
    names = getattr(value, "_fields", None) or getattr(value, "__struct_fields__", ())
    for part in value if isinstance(value, tuple) else (getattr(value, name) for name in names):
        overwrite(part)
    for name in names:
        with pytest.raises(AttributeError):
            setattr(value, name, 9.0)
    assert isinstance(value, tuple | msgspec.Struct | float | int | str | None)


def writes(seen):
    overwrite(seen)
    return 5.0, 0.0


def fails(error):
    def call(*arguments, **keywords):
        raise error

    return call


def says(**fields):
    return lambda itinerary: vars(itinerary).update(fields, advance=lambda last, centre, yaw, running: None)


# Each with whether the robot should report trouble.
CONTROLLERS = {
    "rams": (lambda seen: (1e300, 0.0), False),
    "flees": (lambda seen: (-1e6, 0.0), False),
    "writes to what it is given": (writes, False),
    "returns NaN": (lambda seen: (math.nan, 0.0), True),
    "returns infinity": (lambda seen: (0.0, -math.inf), True),
    "returns nothing": (lambda seen: None, True),
    "returns text": (lambda seen: "ab", True),
    "returns three numbers": (lambda seen: (1.0, 0.0, 0.0), True),
    "returns a matrix": (lambda seen: np.ones((2, 2)), True),
    "raises": (fails(ZeroDivisionError("\ud800" * 5000)), True),
    "raises what is no Exception": (fails(GeneratorExit()), True),
    "exits": (lambda seen: sys.exit(), True),
}
ITINERARIES = {
    "lies": (says(goal=(0.3, 0.0), visited=10**9, planner_goal=PlannerGoal(place=(0.3, 0.0))), False),
    "follows nobody": (says(planner_goal=PlannerGoal(place=(9e4, 0.0), leader="nobody")), False),
    "has a goal of NaN": (says(planner_goal=PlannerGoal(place=(math.nan, 0.0))), True),
    "pauses for NaN seconds": (says(pause=math.nan), True),
    "counts in words": (says(visited="many"), True),
    "has goals that no file could hold": (
        says(new_goals=NewGoals(Goals(order=1, waypoints=((1e9, 0.0),)), after=0)),
        True,
    ),
    "raises": (lambda itinerary: vars(itinerary).update(advance=fails(RecursionError())), True),
}


def under_way():
    simulation = Simulation(load_mission(SCENARIO), lambda record, t: None)
    while simulation.elapsed < 0.5:
        simulation.step()
    return simulation, simulation.robots["bad"].agent


def costs_only_progress(simulation, troubled):
    bad, good = (robot.agent for robot in simulation.robots.values())
    for step in range(300):
        if step == 250:
            simulation.submit(Order(id=1, verb="stop"))
        simulation.step()
        assert SAFETY <= math.dist(bad.body.centre, good.body.centre) <= REACH
    status = simulation.status()
    assert (status.stopped, status.unconfirmed, bad.safety.limit) == (True, [], None)
    assert bool(bad.safety.head.trouble) == troubled
    saved = []
    Codec(0).decode(bad.safety.saved_state(saved.append, Codec(0)))
    assert msgspec.json.decode(msgspec.json.encode(saved[0]), type=Memory).stops == 1


@pytest.mark.parametrize("case", CONTROLLERS)
def test_a_bad_controller_costs_only_progress(case):
    simulation, agent = under_way()
    agent.controller, troubled = CONTROLLERS[case]
    costs_only_progress(simulation, troubled)


@pytest.mark.parametrize("case", ITINERARIES)
def test_a_bad_itinerary_costs_only_progress(case):
    simulation, agent = under_way()
    spoil, troubled = ITINERARIES[case]
    spoil(agent.itinerary)
    costs_only_progress(simulation, troubled)


def test_a_robot_goes_on_once_its_controller_recovers():
    simulation, agent = under_way()
    answers = itertools.chain([None] * 50, itertools.repeat((-0.2, 0.0)))
    agent.controller = lambda seen: next(answers)
    costs_only_progress(simulation, troubled=False)
    assert agent.body.centre[0] < -0.1


def test_a_state_whose_memory_cannot_be_saved_is_never_given_out():
    _, agent = under_way()
    with pytest.raises(OSError, match="full"):
        agent.safety.saved_state(fails(OSError("full")), Codec(0))


def test_a_new_process_has_a_higher_incarnation_even_if_its_clock_was_set_back():
    _, agent = under_way()
    layer = SafetyLayer("bad", agent.config.drive, agent.body, Memory(incarnation=500), incarnation=7)
    assert layer.head.incarnation == 501
