"""`communication`, against results that are known exactly for dx/dt = −Lx."""

import math

import networkx as nx
import numpy as np
import pytest
from commands import ends, free_port, started, write
from commands import nearfar as command

import nearfar
from nearfar import testing

N = 6
LAMBDA_2 = {"line": 2 - 2 * math.cos(math.pi / N), "ring": 2 - 2 * math.cos(2 * math.pi / N), "star": 1, "complete": N}
STARTS = np.arange(1.0, N + 1) ** 2

# Each term is as old as its neighbour's message, its own too. A message says which call sent it.
AGREE = """
past = []
heard = {}

def control(robot):
    value = past[-1] if past else float(robot.id) ** 2
    heard.update(robot.inbox)
    for other in robot.neighbours:
        if other.id in heard:
            call, its = heard[other.id]
            own = past[min(call, len(past) - 1)] if robot.params.get("own_delayed", True) else past[-1]
            value += robot.dt * robot.params["gain"] * other.weight * (its - own)
    robot.send([len(past), value])
    past.append(value)
    robot.log(value=value)
    return 0, 0
"""
LISTEN = """
def control(robot):
    robot.send(robot.id)
    robot.log(**{f"from {sender}": 1 for sender, _ in robot.inbox})
    robot.log(**{f"age {other.id}": other.age for other in robot.neighbours})
    return 0, 0
"""


@pytest.fixture
def scenario(tmp_path):
    def make(source, communication, duration, params=None, count=N, **more):
        (tmp_path / "mine.py").write_text(source)
        controller = {"type": "python", "file": "mine.py", "params": params or {}, "output": "velocity"}
        keys = {"controller": controller, "communication": communication, "duration": duration}
        team = {} if "robots" in more else {"team": {"layout": "circle", "count": count}}
        return write(tmp_path, **keys | team | more)

    return make


@pytest.fixture
def simulated(scenario, tmp_path):
    def play(*arguments, **keys):
        assert testing.simulate(scenario(*arguments, **keys), tmp_path / "out").held
        return nearfar.load(tmp_path / "out")

    return play


def logged(run, robot, name):
    logs = run.logs
    rows = (logs["robot"] == str(robot)) & (logs["name"] == name)
    return logs["t"][rows], logs["value"][rows]


def values(run):
    """The times, and each robot's value at them."""
    t, _ = logged(run, 1, "value")
    return t, np.array([np.interp(t, *logged(run, robot, "value")) for robot in range(1, N + 1)]).T


def decay_rate(t, x):
    """Of the disagreement, in the second half."""
    late = slice(len(t) // 2, -10)
    return -np.polyfit(t[late], np.log(x.std(axis=1))[late], 1)[0]


@pytest.mark.parametrize("graph", LAMBDA_2)
def test_disagreement_decays_at_lambda_2_and_the_mean_is_kept(simulated, graph):
    gain = 0.6 / LAMBDA_2[graph]
    t, x = values(simulated(AGREE, {"graph": graph}, 8, {"gain": gain}))
    assert decay_rate(t, x) / gain == pytest.approx(LAMBDA_2[graph], rel=0.05)
    assert x[-1].mean() == pytest.approx(STARTS.mean(), rel=1e-9)


async def test_it_decays_at_lambda_2_as_real_processes(scenario, tmp_path):
    assert (await testing.run(scenario(AGREE, {"graph": "ring"}, 8, {"gain": 0.4}), tmp_path / "out")).held
    t, x = values(nearfar.load(tmp_path / "out"))
    assert decay_rate(t, x) / 0.4 == pytest.approx(LAMBDA_2["ring"], rel=0.05)
    assert x[-1].mean() == pytest.approx(STARTS.mean(), rel=0.05)


@pytest.mark.parametrize(
    ("share", "own_delayed", "stable"), [(0.95, True, True), (1.05, True, False), (3, False, True)]
)
def test_delay_makes_it_unstable_beyond_pi_over_twice_lambda_max(simulated, share, own_delayed, stable):
    delay = share * math.pi / (2 * 4)
    run = simulated(AGREE, {"graph": "ring", "delay": delay}, 24, {"gain": 1, "own_delayed": own_delayed}, rate=100)
    t, x = values(run)
    spread = x.std(axis=1)
    assert (spread[t > 20].max() < spread[(t > 10) & (t < 14)].max()) == stable


def test_a_directed_graph_agrees_on_the_mean_weighted_by_its_left_null_vector(simulated, tmp_path):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([(1, 2, 1), (2, 3, 2), (3, 1, 0.5), (2, 1, 3), (3, 4, 1), (4, 5, 1), (2, 6, 1)])
    nx.write_graphml(graph, tmp_path / "g.graphml")
    hears = nx.to_numpy_array(graph, range(1, N + 1)).T
    left = np.linalg.svd((np.diag(hears.sum(axis=1)) - hears).T)[2][-1]
    _, x = values(simulated(AGREE, {"graph": "g.graphml"}, 10, {"gain": 2}))
    assert x[-1] == pytest.approx(np.full(N, left @ STARTS / left.sum()), rel=1e-3)


def test_a_directed_graph_with_no_spanning_tree_does_not_agree(simulated, tmp_path):
    (tmp_path / "g.dot").write_text("digraph { 1 -> 3; 2 -> 3; 3 -> 4 -> 5 -> 6 }")
    _, x = values(simulated(AGREE, {"graph": "g.dot"}, 8, {"gain": 3}))
    assert x[-1] == pytest.approx([1, 4, 2.5, 2.5, 2.5, 2.5], rel=1e-3)


@pytest.mark.parametrize(("graph", "diameter"), [("line", 5), ("ring", 3), ("star", 2), ("complete", 1)])
def test_flooding_takes_as_many_ticks_as_the_diameter(simulated, graph, diameter):
    source = """
known = set()

def control(robot):
    news = {robot.id, *(name for _, name in robot.inbox)} - known
    known.update(news)
    for name in news:
        robot.send(name)
    robot.log(known=len(known))
    return 0, 0
"""
    run = simulated(source, {"graph": graph}, 0.3)
    assert max(int((logged(run, robot, "known")[1] < N).sum()) for robot in range(1, N + 1)) == diameter


def test_each_direction_has_its_own_loss_and_delay_and_the_network_adds_none(simulated, tmp_path):
    (tmp_path / "g.dot").write_text("digraph { 1 -> 2 [loss=0.6]; 2 -> 1; 1 -> 3 [loss=0, delay=0.25] }")
    run = simulated(LISTEN, {"graph": "g.dot", "loss": 0.2}, 20, count=3, network={"loss": 0.4, "delay": 0.05})
    shares = [len(logged(run, robot, name)[0]) / 1000 for robot, name in ((2, "from 1"), (1, "from 2"), (1, "from 3"))]
    assert shares == pytest.approx([0.4, 0.8, 0], abs=0.04)
    assert set(logged(run, 3, "age 1")[1].round(6)) == {0.26}


FAULTS = [{"at": 0.5, "for": 0.5, "kill": "coordinator"}, {"at": 2.5, "for": 0.5, "cut": 3}]


def test_the_graph_changes_on_time_across_a_restart_and_a_cut_robot_is_not_heard(simulated):
    phases = [{"at": 0, "graph": "line"}, {"at": 2, "graph": "ring"}]
    run = simulated(LISTEN, {"graph": phases}, 4, count=3, faults=FAULTS)
    t, _ = logged(run, 1, "from 3")
    assert t[0] == pytest.approx(2, abs=0.05)
    assert t[np.diff(t).argmax() :][:2] == pytest.approx([2.5, 3], abs=0.05)
    assert np.diff(logged(run, 1, "from 2")[0]).max() == pytest.approx(0.5, abs=0.1)


async def test_real_processes_go_on_talking_after_the_coordinator_and_a_robot_restart(scenario, tmp_path):
    faults = [{"at": 1, "for": 0.2, "kill": "coordinator"}, {"at": 1, "for": 0.2, "kill": 2}]
    path = scenario(
        LISTEN, {"graph": [{"at": 0, "graph": "line"}, {"at": 3, "graph": "ring"}]}, 15, count=3, faults=faults
    )
    assert (await testing.run(path, tmp_path / "out")).held
    run = nearfar.load(tmp_path / "out")
    assert logged(run, 2, "from 1")[0].max() > 14
    assert logged(run, 1, "from 3")[0].min() > 2.9


@pytest.mark.parametrize("communication", [{"graph": "line", "range": 0.5}, {"range": 0.5}])
def test_an_edge_carries_nothing_while_it_is_too_long(simulated, communication):
    leaver = {"id": 2, "start": [0.3, 0], "waypoints": [[0.8, 0]], "controller": "waypoints"}
    run = simulated(LISTEN, communication, 3, robots=[{"id": 1, "start": [0, 0]}, leaver])
    own = run.states["robot"] == "2"
    last = logged(run, 1, "age 2")[0][-1]
    assert np.interp(last, run.states["t"][own], run.states["x"][own]) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(("graph", "weight"), [("line", 1), ("ring", 1), ("ring", 0.5)])
def test_a_formation_closes_in_at_lambda_2(tmp_path, graph, weight):
    edges = (nx.path_graph if graph == "line" else nx.cycle_graph)(range(1, N + 1)).edges
    (tmp_path / "g.csv").write_text("source,target,weight\n" + "".join(f"{a},{b},{weight}\n" for a, b in edges))
    robots = [
        {"id": k, "start": [k, 0.04 * math.cos(0.5 * k)], "controller": {"type": "formation", "slot": [k, 0]}}
        for k in range(1, N + 1)
    ]
    rate = weight * LAMBDA_2[graph]
    path = write(tmp_path, robots=robots, communication="g.csv", duration=30)
    with nearfar.start(path, tmp_path / "out") as team:
        spreads = []
        for _ in range(2):
            team.sleep(2.5 / rate)
            spreads.append(np.std([y for _, y in team.positions().values()]))
    assert math.log(spreads[0] / spreads[1]) == pytest.approx(2.5, rel=0.05)


def test_values_arrive_as_they_were_sent_and_only_where_they_were_sent(simulated):
    source = """
import numpy as np

SENT = {"text": "é", 3: [None, True, -1, 2.5], "array": np.arange(6, dtype=np.float32).reshape(2, 3).T}

def control(robot):
    if robot.id == "1":
        robot.send(SENT | {"scalar": np.int64(7)}, to=2)
    for _, value in robot.inbox:
        array = value.pop("array")
        assert array.dtype == np.float32 and array.tolist() == [[0, 3], [1, 4], [2, 5]]
        array += 1
        robot.log(right=value == {"text": "é", 3: [None, True, -1, 2.5], "scalar": 7})
    return 0, 0
"""
    run = simulated(source, "complete", 0.2, count=3)
    assert set(run.logs["robot"]) == {"2"}
    assert run.logs["value"].all()


@pytest.mark.parametrize(
    ("line", "communication", "said"),
    [
        ("robot.send('x' * 1100)", "ring", "1,103 bytes, and the limit is 1,024"),
        ("[robot.send(1) for _ in range(33)]", "ring", "32 messages"),
        ("[robot.send('x' * 1000) for _ in range(3)]", "ring", "2,048 bytes"),
        ("robot.send(print)", "ring", "cannot send <built-in function print>"),
        ("robot.send(1)", None, "`communication`"),
        ("robot.log(x='high')", None, "Log numbers"),
    ],
)
def test_what_cannot_be_sent_or_logged_is_told_with_its_line(simulated, line, communication, said):
    run = simulated(f"def control(robot):\n    {line}\n    return 0.1, 0", communication, 0.3, count=2)
    assert all("mine.py:2:" in robot.trouble and said in robot.trouble for robot in run.summary.robots)
    assert all(robot.path_length == 0 for robot in run.summary.robots)


def test_a_controller_may_ask_for_a_velocity_and_has_its_parameters_without_communication(simulated):
    source = """
def control(robot):
    robot.log(dt=robot.dt, weight=robot.neighbours[0].weight if robot.neighbours else float("nan"))
    return robot.params["velocity"]
"""
    run = simulated(source, None, 4, {"velocity": [0.1, -0.05]}, count=2)
    assert (run.states["vx"][-3], run.states["vy"][-3]) == pytest.approx((0.1, -0.05), abs=1e-3)
    assert (logged(run, 1, "dt")[1][-1], logged(run, 1, "weight")[1][-1]) == (0.02, 1)


async def test_a_team_that_is_started_by_hand_talks_under_its_keys(scenario, tmp_path):
    path = scenario(LISTEN, "line", 2, count=2, coordinator={"port": free_port()})
    command("keys", path, "--out", tmp_path / "keys")
    flags = path, "--out", tmp_path / "out", "--keys", tmp_path / "keys"
    async with (
        started("coordinator", *flags) as coordinator,
        started("agent", *flags, "--id", 1) as one,
        started("agent", *flags, "--id", 2) as other,
    ):
        for process in (coordinator, one, other):
            await ends(process)
    assert len(logged(nearfar.load(tmp_path / "out"), 2, "from 1")[0]) > 20
