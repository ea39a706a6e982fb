"""One case, simulated and judged. This is all that a worker runs."""

import functools
import hashlib
import importlib.util
import tempfile
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from ..errors import RunError
from ..mission import Mission
from ..recording import Recording, RunFolder
from ..report import write_report
from ..report.words import caveats
from ..scenario.load import load_mission
from ..transport.processes.imports import IMPORTED
from ..verdict.judge import judge
from ..verdict.summary import Margin, Summary
from .metrics import Measurement, Metric, measure
from .spectrum import communication_connectivity

DECIMALS = 6  # the verdict itself allows a micrometre
# A few ticks that use nearly every kernel.
EVERY_KERNEL = {
    "team": {"layout": "grid", "count": 4},
    "connectivity": {"rule": "connected and (1--2 or 1--3)", "line_of_sight": True},
    "obstacles": [{"center": [1, 1], "radius": 0.1}],
    "duration": 0.1,
}


class Outcome(Struct, frozen=True):
    """The fields are the columns of results.csv. A margin is negative where its constraint was broken."""

    held: bool
    ending: str
    time: float
    visited: int
    waypoints: int
    path_length: float
    intervention: float
    separation_margin: float | None
    link_margin: float | None
    clearance_margin: float | None
    algebraic_connectivity: float | None
    graph_switches: int
    link_switches: int
    seconds_broken: float
    note: str
    verdict: str = "unproven"
    laps: int = 0  # of the robots that loop
    in_touch: float | None = None  # these four only under `network.via`
    out_of_touch: int | None = None  # robots that were ever up with no path
    mean_hops: float | None = None
    most_hops: int | None = None
    communication_connectivity: float | None = None
    objectives: tuple[tuple[str, float | None], ...] = ()  # each one's name and margin, which has a column of its own
    metrics: tuple[Measurement, ...] = ()  # one for each of the sweep's, unless the case failed

    @property
    def figures(self) -> dict[str, int | float | None]:
        """The values that the metrics returned, by column."""
        return dict(figure for measurement in self.metrics for figure in measurement.figures)

    @property
    def imported(self) -> dict[str, str]:
        """The digest of each of the user's modules that the metrics imported, by its path."""
        return dict(module for measurement in self.metrics for module in measurement.imported)

    @property
    def failed(self) -> bool:
        return self.ending == "failed"

    @property
    def word(self) -> str:
        return "failed" if self.failed and self.verdict != "broken" else self.verdict


class Extras(Struct, frozen=True):
    """What a sweep asks of each case, besides the built-in figures."""

    metrics: tuple[Metric, ...] = ()
    keep: bool = False  # its run


class Result(NamedTuple):
    outcome: Outcome
    imported: dict[str, str]  # the digest of each of the user's modules that it imported, by its path
    files: dict[str, bytes]  # of a run that is to be kept, since the worker may share no disk


@functools.cache
def code_digest() -> str:
    """A hash of the code that decides an outcome. A version number would miss an edit to a checkout."""
    packages = ("agents", "coordinator", "data", "hardware", "report", "simulation", "topologies", "transport")
    files = sorted(Path(__file__).parents[1].glob("*.py"))
    for name in (*packages, "verdict"):
        spec = importlib.util.find_spec(f"nearfar.{name}")  # which does not import it, and so does not load numba
        assert spec
        assert spec.origin
        files += sorted(Path(spec.origin).parent.rglob("*.py"))
    files += [Path(__file__).with_name(name) for name in ("outcome.py", "metrics.py", "metric_child.py", "spectrum.py")]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def compile_kernels() -> None:
    """Fill the cache that all of a machine's workers read."""
    run_case(msgspec.json.encode(load_mission(EVERY_KERNEL)), code_digest(), Extras())


def run_case(data: bytes, code: str, extras: Extras, scratch: Path | None = None) -> Result:
    from ..simulation import simulate  # loads numba, which only a worker needs

    if code != code_digest():
        raise RunError("the worker's nearfar differs from the sweep's. Install the same one, and restart the worker.")
    mission = msgspec.json.decode(data, type=Mission)
    with tempfile.TemporaryDirectory(prefix="nearfar-case-", dir=scratch) as name:
        folder = RunFolder(Path(name), mission, 0.0)
        failure = ""
        imported: dict[str, str] = {}
        token = IMPORTED.set(imported)
        try:
            with folder:
                simulate(mission, folder)
        except RunError as error:
            failure = str(error)
        finally:
            IMPORTED.reset(token)
        summary = write_report(folder.path) if extras.keep else judge(Recording(folder.path))
        outcome = _outcome(mission, summary, failure)
        if not outcome.failed:
            outcome = replace(outcome, metrics=tuple(measure(metric, folder.path) for metric in extras.metrics))
        kept = [path for path in folder.path.rglob("*") if extras.keep and path.is_file()]
        return Result(outcome, imported, {str(path.relative_to(folder.path)): path.read_bytes() for path in kept})


def _outcome(mission: Mission, summary: Summary, failure: str) -> Outcome:
    def rounded(value: float) -> float:
        return round(float(value), DECIMALS) + 0.0  # never -0.0

    def spare(margin: Margin | None, sign: int) -> float | None:
        return rounded(sign * (margin.worst - margin.limit)) if margin else None

    def measured(value: float | None) -> float | None:
        return None if value is None else rounded(value)

    reach = summary.reach
    apart = [robot for robot in summary.robots if robot.reach and robot.reach.seconds_out_of_touch]
    margins = (summary.separation, summary.connectivity, summary.clearance, *summary.objectives.values())
    failure = failure or summary.failure
    troubles = (f"robot {event.robot} {event.text}" for event in summary.events if event.kind == "trouble")
    return Outcome(
        held=summary.held,
        ending="failed" if failure else summary.ending,
        time=rounded(summary.seconds),
        visited=sum(robot.reached for robot in summary.robots),
        waypoints=sum(robot.waypoints for robot in summary.robots),
        path_length=rounded(sum(robot.path_length for robot in summary.robots)),
        intervention=rounded(summary.traffic.intervention),
        separation_margin=spare(summary.separation, 1),
        link_margin=spare(summary.connectivity, -1),
        clearance_margin=spare(summary.clearance, 1),
        algebraic_connectivity=measured(summary.algebraic_connectivity),
        graph_switches=summary.traffic.graph_switches,
        link_switches=summary.traffic.link_switches,
        seconds_broken=rounded(max((margin.seconds_broken for margin in margins if margin), default=0)),
        note=failure or next(iter(caveats(summary)), "") or next(troubles, ""),
        verdict=summary.verdict,
        laps=sum(robot.laps or 0 for robot in summary.robots),
        in_touch=measured(reach.in_touch) if reach else None,
        out_of_touch=len(apart) if reach else None,
        mean_hops=measured(reach.mean_hops) if reach else None,
        most_hops=reach.most_hops if reach else None,
        communication_connectivity=measured(communication_connectivity(mission, summary.seconds)),
        objectives=tuple((name, measured(objective.margin)) for name, objective in summary.objectives.items()),
    )
