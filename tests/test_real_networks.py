"""Traces and the fading radio, by what robots really hear."""

import csv
import math

import numpy as np
import pytest
import shapely
from commands import EXAMPLES, all_arrived, write
from commands import nearfar as command

import nearfar
from nearfar import testing
from nearfar.coordinator.config import Shape
from nearfar.coordinator.network.fading import Fading
from nearfar.recording import Recording
from nearfar.transport.recording.ticks import Tick
from nearfar.transport.sockets.faults import PathLoss

STILL = {"type": "python", "file": "listen.py", "output": "velocity"}
LISTEN = """
def control(robot):
    robot.send(0)
    robot.log(heard=len(robot.inbox))
    return 0, 0
"""
STEPS = "t,round_trip\n0,0\n1,0.2\n2,\n3,0.08\n"


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "listen.py").write_text(LISTEN)
    (tmp_path / "steps.csv").write_text(STEPS)
    return lambda **keys: write(tmp_path, **{"controller": STILL} | keys)


def exported(out):
    """The times and round trips of the run's own trace."""
    command("export", out, "--trace", out / "trace.csv")
    with (out / "trace.csv").open(newline="") as file:
        return np.array([(float(row["t"]), float(row["round_trip"] or "nan")) for row in csv.DictReader(file)]).T


@pytest.mark.parametrize("how", ["simulate", "via", "run"])
async def test_a_trace_is_replayed_from_the_start_and_exported_again(scenario, tmp_path, how):
    (tmp_path / "listen.py").write_text("def control(robot):\n    return 0, 0")
    keys = {"network": {"trace": {"file": "steps.csv", "offset": 0}}}
    if how == "via":
        keys["network"]["via"] = "base"
        keys |= {"stations": [{"id": "base", "at": [0.3, 0]}], "connectivity": {"rule": "connected"}}
    path = scenario(robots=[{"id": 1, "start": [0, 0]}], duration=6.2, **keys)
    assert (
        await testing.run(path, tmp_path / "out") if how == "run" else testing.simulate(path, tmp_path / "out")
    ).held
    t, trips = exported(tmp_path / "out")
    found = [np.median(trips[(t > second + 0.4) & (t < second + 0.8)]) for second in range(6)]
    assert found == pytest.approx([0, 0.2, math.nan, 0.08, 0, 0.2], abs=0.045 if how == "run" else 1e-9, nan_ok=True)


def test_an_exported_network_replays_with_its_loss_and_its_outage(scenario, tmp_path):
    (tmp_path / "listen.py").write_text("def control(robot):\n    return 0, 0")
    keys = {"robots": [{"id": "-a", "start": [0, 0]}], "duration": 10}
    faults = [{"at": 4, "for": 2, "cut": "-a", "direction": "down"}]
    testing.simulate(scenario(**keys, network={"loss": 0.3, "delay": 0.04}, faults=faults), tmp_path / "first")
    exported(tmp_path / "first")
    testing.simulate(scenario(**keys, network={"trace": {"file": "first/trace.csv", "offset": 0}}), tmp_path / "again")
    t, trips = exported(tmp_path / "again")
    assert np.isnan(trips[(t > 4.4) & (t < 5.9)]).all()
    assert np.isnan(trips[(t < 3.9) | (t > 6.3)]).mean() == pytest.approx(0.3, abs=0.06)
    assert np.nanmedian(trips) == 0.08


def test_an_edge_replays_a_trace(scenario, tmp_path):
    communication = {"graph": "line", "trace": {"file": "steps.csv", "offset": 1}}
    testing.simulate(scenario(team={"layout": "grid", "count": 2}, communication=communication, duration=3), tmp_path)
    logs = nearfar.load(tmp_path).logs
    heard = logs["t"][(logs["value"] > 0) & (logs["robot"] == "1")]
    assert (heard[0], *heard[np.diff(heard).argmax() :][:2]) == pytest.approx((0.1, 1.08, 2.04), abs=0.021)


@pytest.mark.parametrize("how", ["simulate", "run"])
async def test_sixteen_robots_swap_over_recorded_wifi(shared, tmp_path, how):
    file = shared / "data/traces/telerobot-rtt/tyrell_roundtrip036.csv"
    arguments = EXAMPLES / "circle-swap.yaml", tmp_path, [f"network.trace={{file: '{file}', period: 0.002, unit: ms}}"]
    assert all_arrived(await testing.run(*arguments) if how == "run" else testing.simulate(*arguments))


def formula(distance, walls):
    return 1 / (1 + 81 ** (-(30 * math.log10(0.8 / distance) - 5 * walls) / 6))


# Beyond the barrier's margin, or it would move the robots.
WALLS = [{"line": [[0.15, -1], [0.15, 1]]}, {"polygon": [[0.2, -1], [0.25, -1], [0.25, 1], [0.2, 1]]}]


@pytest.mark.parametrize(("distance", "walls"), [(0.9, 0), (0.5, 1), (0.4, 2)])
def test_delivery_follows_the_formula_over_hops_and_over_edges(scenario, tmp_path, distance, walls):
    radio = {"half_loss_at": 0.8}
    path = scenario(
        robots=[{"id": 1, "start": [0, 0]}, {"id": 2, "start": [distance, 0]}],
        obstacles=WALLS[:walls],
        network={"via": 1, "radio": radio},
        communication={"graph": "line", "radio": radio},
        planner="none",
        rate=100,
        duration=20,
    )
    testing.simulate(path, tmp_path)
    ticks = list(Recording(tmp_path).read(Tick))
    states = [state for tick in ticks for state in tick.states if state.robot == "2"]
    assert (len(states) + states[-1].received) / (2 * len(ticks)) == pytest.approx(formula(distance, walls), abs=0.03)
    assert nearfar.load(tmp_path).logs["value"].mean() == pytest.approx(formula(distance, walls), abs=0.03)


@pytest.mark.parametrize(("far", "hops"), [(0.7, 1), (1.0, 2)])
def test_a_message_takes_two_good_hops_rather_than_one_bad(tmp_path, far, hops):
    robots = [{"id": "mid", "start": [far / 2, 0]}, {"id": "far", "start": [far, 0]}]
    network = {"via": "base", "radio": {"half_loss_at": 0.8}}
    testing.simulate({"robots": robots, "stations": [{"id": "base", "at": [0, 0]}], "network": network}, tmp_path)
    assert list(Recording(tmp_path).read(Tick))[-1].hops == {"mid": 1, "far": hops}


def test_walls_are_counted_as_shapely_counts_the_stretches_in_them():
    chance = np.random.default_rng(0)
    cells = [shapely.box(x, y, x + 1, y + 1) for x in range(8) for y in range(8) if chance.random() < 0.35]
    shapes = [Shape("", tuple(cell.exterior.coords[:-1])) for cell in cells]
    shapes += [Shape("", ((9.0, 3.0),), radius=0.7), Shape("", ((-1.0, 0.0), (-0.5, 8.0)))]
    union = shapely.union_all([*cells, shapely.Point(9, 3).buffer(0.7, 512), shapely.LineString([(-1, 0), (-0.5, 8)])])
    places = chance.uniform(-2, 10, (400, 2))
    links = np.arange(400).reshape(-1, 2)
    delivery = Fading(PathLoss(half_loss_at=10, exponent=1, wall=1, grey_zone=30), tuple(shapes)).delivery(
        places, links
    )
    lines = shapely.linestrings(places[links])
    walls = 10 * np.log10(10 / shapely.length(lines)) - 30 * np.log(delivery / (1 - delivery)) / math.log(81)
    stretches = [
        sum(not part.is_empty for part in shapely.get_parts(cut)) for cut in shapely.intersection(lines, union)
    ]
    assert walls.round(6).tolist() == stretches
