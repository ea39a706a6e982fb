"""The tests' own judge finds each kind of fault, so its silence means something."""

import pytest
import yaml
from judge import judge_trace

PAIR = [{"id": 1, "start": [0, 0], "waypoints": [{"at": [0.5, 0], "wait": 1}, [9, 9]]}, {"id": 2, "start": [1, 0.5]}]


def judged(folder, **keys):
    """Robot 1 drives from (0, 0) to (2, 0) at 0.1 m/s, past robot 2."""
    rows = [f"{k / 10},1,{k / 100},0\n{k / 10},2,1,0.5" for k in range(201)]
    (folder / "pillar.pgm").write_text("P2 3 2 255 255 255 255 255 0 255 ")
    (folder / "pillar.yaml").write_text(
        "{image: pillar.pgm, resolution: 1, origin: [-0.5, -1.07, 0], free_thresh: 0.2}"
    )
    (folder / "trace.csv").write_text("\n".join(["t,robot,x,y", *rows]))
    (folder / "scenario.yaml").write_text(yaml.safe_dump({"robots": PAIR} | keys))
    return judge_trace(folder / "scenario.yaml", folder / "trace.csv")


@pytest.mark.parametrize("rule", ["connected", "(1--2 or 2--1) and 1--2"])
def test_a_clean_trace_is_measured(rule, tmp_path):
    cup = [[-1, -1], [3, -1], [3, 1], [2.1, 1], [2.1, -0.1], [-0.1, -0.1], [-0.1, 1], [-1, 1]]
    found = judged(
        tmp_path, obstacles=[{"polygon": cup}, {"line": cup[3:7]}], connectivity={"distance": 1.2, "rule": rule}
    )
    assert (found["broken"], found["unvisited"]) == ([], {"1": 1})
    assert (found["closest"], found["longest"]) == pytest.approx((0.5, 1.25**0.5))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"safety_distance": 0.51}, "a pair"),
        ({"connectivity": {"distance": 1.1, "rule": "1--2"}}, "a link"),
        ({"arena": [[-1, -1], [2.05, 1]]}, "scenery"),
        ({"obstacles": [{"center": [1, -0.2], "radius": 0.13}]}, "scenery"),
        ({"obstacles": [{"polygon": [[1, -0.07], [0, -1], [2, -1]]}]}, "scenery"),
        ({"obstacles": [{"polygon": [[0.5, 0.2], [1.5, 0.2], [1, 1.5]]}]}, "scenery"),
        ({"obstacles": [{"line": [[0.3, -1], [0.5, -0.07], [0.7, -1]]}]}, "scenery"),
        ({"obstacles": [{"polygon": [[-1, -1], [3, -1], [3, 1], [1, 0.2], [-1, 1]]}]}, "scenery"),
        ({"regions": {"a": {"center": [0, 0], "radius": 1.99}}, "objectives": {"x": "all(* in a)"}}, "objective x"),
        ({"regions": {"a": {"center": [1, -0.2], "radius": 0.13}}, "objectives": {"x": "1 outside a"}}, "objective x"),
        ({"objectives": {"x": "atleast(2, apart(0.51, 1, 2), within(2, 1--2), within(0.4, 1--2))"}}, "objective x"),
        ({"map": "pillar.yaml"}, "scenery"),
        ({"limits": {"speed": 0.09}}, "speed"),
        ({"robots": [PAIR[0], {"id": 2, "start": [1, 1]}]}, "start"),
    ],
)
def test_each_kind_of_fault_is_found(keys, words, tmp_path):
    (fault,) = judged(tmp_path, **keys)["broken"]
    assert words in fault
