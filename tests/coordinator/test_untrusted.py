"""Each stage outside the safety core is replaced in turn by one that misbehaves. The barrier and the half-planes are
off, so that only the guard holds the robots back."""

import cmath
import itertools
import math

import networkx as nx
import numpy as np
import pytest
import shapely

from nearfar import SafetyFilter, UnicycleFilter, VelocityFilter
from nearfar.coordinator import tick
from nearfar.coordinator.barrier import planes, prediction, qp, stage, steering
from nearfar.coordinator.guard import guard
from nearfar.coordinator.status.events import Observer
from nearfar.filters.first_order import filter as first_order
from nearfar.scenario.load import load_mission
from nearfar.simulation import Simulation
from nearfar.transport.wire.messages import Order

DS = 0.15
DC = 0.5
POST = shapely.Point(0.25, 0.3)
POST_RADIUS = 0.05
ROOM = 0.52
PUDDLE = [0.55, -0.26]
ROBOTS = [
    {"id": "a", "start": [0, 0], "controller": {"type": "hostile", "style": "ram"}},
    {"id": "b", "start": [0.25, 0], "controller": {"type": "hostile", "style": "ram"}},
    {"id": "c", "start": [-0.35, 0], "controller": {"type": "hostile", "style": "scatter"}},
    {"id": "d", "start": [0, 0.3], "waypoints": [[0.28, 0.3]]},
    {"id": "e", "start": [0.45, -0.2], "controller": {"type": "hostile", "style": "scatter"}},
]
SCENARIO = {
    "robots": ROBOTS,
    "limits": {"speed": 0.5, "acceleration": 2},
    "connectivity": {"distance": DC, "rule": "connected", "line_of_sight": True},
    "obstacles": [{"center": [POST.x, POST.y], "radius": POST_RADIUS}],
    "regions": {"room": {"center": [0, 0], "radius": ROOM}, "puddle": {"center": PUDDLE, "radius": 0.02}},
    "objectives": {"floor": "all(* in room and * outside puddle) and apart(0.2, a, b)"},
    "network": {"delay": 0.04, "jitter": 0.04, "loss": 0.2},
    "rate": 25,
    "duration": 4,
}
STAGES = {
    "prediction": (prediction.Predictor, "predict"),
    "spacing of commands": (prediction.Predictor, "due"),
    "requests": (steering, "wanted_velocities"),
    "routes": (tick.RoutesStage, "steer"),
    "barrier": (stage, "barrier_row"),
    "QP": (qp, "solve_exact"),
    "wanted limits": (steering, "wanted_limits"),
    "reach": (planes, "reach_of"),
    "half-planes": (planes, "fit"),
    "the whole proposal": (stage.BarrierStage, "propose"),
    "advice": (tick, "accelerations"),
    "events": (Observer, "watch"),
}


def arrays_in(thing, seen):
    """All that can be reached from it."""
    if id(thing) in seen:
        return
    seen[id(thing)] = thing
    if isinstance(thing, np.ndarray):
        yield thing
    elif isinstance(thing, dict | list | tuple):
        for part in thing.values() if isinstance(thing, dict) else thing:
            yield from arrays_in(part, seen)
    elif type(thing).__module__.startswith("nearfar"):
        yield from arrays_in(getattr(thing, "__dict__", ()), seen)


def falsified(result, change):
    if isinstance(result, tuple):
        parts = [falsified(part, change) for part in result]
        return type(result)(*parts) if hasattr(result, "_fields") else tuple(parts)
    if getattr(result, "dtype", None) == np.bool_:
        return ~result
    return change(result) if np.asarray(result).dtype == float else result


def lies(honest, arguments, chance):
    return falsified(honest(*arguments), lambda x: x + chance.choice([0.01, 0.1, 2]) * chance.normal(size=np.shape(x)))


def returns_nan(honest, arguments, chance):
    return falsified(honest(*arguments), lambda x: x + chance.choice([0, math.nan, math.inf], np.shape(x)))


def raises(honest, arguments, chance):
    honest(*arguments)
    raise ZeroDivisionError("on purpose")


def writes(honest, arguments, chance):
    """It shrinks every size and distance, and moves every place."""
    result = honest(*arguments)
    for array in arrays_in(arguments, {}):
        if array.dtype.names:
            array[next(name for name in ("distance", "x", *array.dtype.names) if name in array.dtype.names)] = 0
        elif array.dtype == float and array.flags.writeable:
            array *= 0.98
    return result


def misbehave(patch, place, misdeed, armed=lambda: True):
    """On one call in three, so that the robots still get somewhere. Returns a list with an entry for each time."""
    honest = getattr(*place)
    chance = np.random.default_rng(0)
    times = []

    def stand_in(*arguments):
        if not armed() or chance.random() > 1 / 3:
            return honest(*arguments)
        times.append(misdeed)
        with np.errstate(all="ignore"):
            return misdeed(honest, arguments, chance)

    patch.setattr(*place, stand_in)
    return times


@pytest.fixture
def barrier_off(monkeypatch):
    row = stage.barrier_row
    monkeypatch.setattr(stage, "barrier_row", lambda *arguments: row(*arguments)._replace(drift=1e30))
    monkeypatch.setattr(planes, "fit", lambda claims, axes, links, wanted, *rest: wanted.copy())


def broken(frames, in_sight=True):
    found = set()
    for points in frames:
        graph = nx.empty_graph(len(points))
        for i, j in itertools.combinations(graph, 2):
            distance = math.dist(points[i], points[j])
            found |= {"separation"} if distance < DS else set()
            if distance <= DC and not (in_sight and shapely.LineString(points[[i, j]]).distance(POST) <= POST_RADIUS):
                graph.add_edge(i, j)
        found |= set() if nx.is_connected(graph) else {"rule"}
        found |= {"clearance"} if shapely.MultiPoint(points).distance(POST) < POST_RADIUS + DS / 2 else set()
        found |= {"in"} if np.hypot(*points.T).max() > ROOM else set()
        found |= {"outside"} if np.hypot(*(points - PUDDLE).T).min() < 0.02 + DS / 2 else set()
        found |= {"apart"} if math.dist(*points[:2]) < 0.2 else set()
    return found


def frames_of(scenario):
    simulation = Simulation(load_mission(scenario), lambda record, t: None)
    frames = []
    while simulation.step():
        frames.append([robot.agent.body.centre for robot in simulation.robots.values()])
    return np.array(frames)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("misdeed", [lies, returns_nan, raises, writes])
@pytest.mark.parametrize("name", STAGES)
def test_the_promise_holds_whatever_a_stage_does(name, misdeed, barrier_off, monkeypatch):
    ticked = []
    honest_tick = tick.Coordinator.tick
    monkeypatch.setattr(tick.Coordinator, "tick", lambda *arguments: ticked.append(1) or honest_tick(*arguments))
    times = misbehave(monkeypatch, STAGES[name], misdeed, armed=lambda: ticked)
    frames = frames_of(SCENARIO)
    assert len(times) > 10
    assert np.abs(frames[-1] - frames[0]).max() > 0.02
    assert broken(frames) == set()


def test_without_the_verifier_the_same_scene_breaks_every_constraint(barrier_off, monkeypatch):
    monkeypatch.setattr(guard, "brake_unverified", lambda near, limits, pace, speed: (pace < 0, np.empty((0, 2), int)))
    assert broken(frames_of(SCENARIO | {"planner": "none"})) == {
        "separation",
        "rule",
        "clearance",
        "in",
        "outside",
        "apart",
    }


def test_no_stage_holds_or_is_lent_an_array_of_the_core(monkeypatch):
    lent = []

    def spy_on(honest):
        return lambda *arguments: lent.append(arguments) or honest(*arguments)

    for place in STAGES.values():
        monkeypatch.setattr(*place, spy_on(getattr(*place)))
    simulation = Simulation(load_mission(SCENARIO), lambda record, t: None)
    while simulation.elapsed < 1:
        simulation.step()
    own = list(arrays_in(simulation.coordinator.core, {}))
    theirs = list(arrays_in([simulation.coordinator.stages, lent], {}))
    assert len(own) > 20
    assert len(theirs) > 1000
    assert not any(np.may_share_memory(a, b) for a in own for b in theirs)


def test_a_stage_that_raises_is_named_once_and_the_run_goes_on(monkeypatch):
    events = []
    simulation = Simulation(load_mission(SCENARIO), lambda record, t: events.extend(getattr(record, "events", ())))
    misbehave(monkeypatch, STAGES["half-planes"], raises)
    while simulation.step():
        pass
    [text] = [event.text for event in events if event.kind == "error"]
    assert "ZeroDivisionError at test_untrusted.py" in text
    assert simulation.elapsed >= SCENARIO["duration"]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("misdeed", [lies, returns_nan, raises, writes])
@pytest.mark.parametrize("name", STAGES)
def test_a_stop_arrives_whatever_a_stage_does(name, misdeed, monkeypatch):
    """These robots are told of their neighbours, from what the stages predict."""
    robots = [{"id": n, "start": [n, 0], "controller": "consensus"} for n in range(3)]
    scenario = {"robots": robots, "sensing_range": 5, "rate": 10, "duration": 60}
    simulation = Simulation(load_mission(scenario), lambda record, t: None)
    misbehave(monkeypatch, STAGES[name], misdeed)
    for step in range(40):
        if step == 30:
            simulation.submit(Order(id=1, verb="stop"))
        simulation.step()
    assert [robot.agent.safety.stops for robot in simulation.robots.values()] == [1, 1, 1]


def test_ctrl_c_in_a_stage_is_not_taken_for_its_error(monkeypatch):
    def interrupted(*arguments):
        raise SystemError from KeyboardInterrupt()

    simulation = Simulation(load_mission(SCENARIO), lambda record, t: None)
    monkeypatch.setattr(planes, "fit", interrupted)
    with pytest.raises(SystemError):
        list(iter(simulation.step, False))


def step_accelerations(safe, p, rest, aims, dt):
    u = safe(p, rest, 20 * (aims - rest)).accelerations
    return p + rest * dt + u * dt**2 / 2, rest + u * dt


def step_velocities(safe, p, rest, aims, dt):
    return p + dt * safe(p, aims).velocities, rest


def step_unicycles(safe, p, rest, aims, dt):
    """The first column of `rest` is the heading."""
    headings = rest[:, 0]
    errors = np.angle((aims @ [1, 1j]) * np.exp(-1j * headings))
    commands = safe(np.c_[p, headings], np.c_[0.2 * np.cos(errors), 5 * errors]).commands
    arcs = [
        v * dt * np.sinc(w * dt / 2 / math.pi) * cmath.rect(1, heading + w * dt / 2)
        for (v, w), heading in zip(commands, headings, strict=True)
    ]
    return p + np.c_[np.real(arcs), np.imag(arcs)], rest + dt * commands[:, 1:]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("misdeed", [lies, returns_nan, writes])
@pytest.mark.parametrize(
    ("kind", "step", "place"),
    [
        (SafetyFilter, step_accelerations, STAGES["the whole proposal"]),
        (VelocityFilter, step_velocities, (first_order, "_propose_velocities")),
        (UnicycleFilter, step_unicycles, (first_order, "_propose_arcs")),
    ],
)
def test_the_python_filters_keep_the_promise_whatever_is_proposed(kind, step, place, misdeed, barrier_off, monkeypatch):
    keys = {key: SCENARIO[key] for key in ("obstacles", "regions")}
    objectives = {"floor": SCENARIO["objectives"]["floor"].replace("a, b", "0, 1")}
    safe = kind(dt=0.04, connectivity_distance=DC, rule="connected", objectives=objectives, **keys)
    frames = [np.array([robot["start"] for robot in ROBOTS], float)]
    rest = np.zeros((5, 2))
    times = misbehave(monkeypatch, place, misdeed, armed=lambda: len(frames) > 1)
    for _ in range(150):
        p, rest = step(safe, frames[-1], rest, np.array([[1, 0], [-1, 0], [-1, 0], [1, 0], [1, -1]]) * 0.2, 0.04)
        frames.append(p)
    assert len(times) > 10
    assert np.abs(frames[-1] - frames[0]).max() > 0.02
    assert broken(frames, in_sight=False) == set()
