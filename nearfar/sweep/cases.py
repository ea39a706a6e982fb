"""Every case of a sweep, resolved to a mission before any is run."""

import copy
import hashlib
import itertools
import math
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import msgspec

from ..errors import InputError
from ..mission import Mission
from ..scenario.document import Document, read_document
from ..scenario.fields import Section
from ..scenario.load import mission_of
from ..scenario.position_errors import excess_noise
from ..scenario.problems import validate
from ..scenario.schema import SweepKeys
from ..scenario.unused import unused_keys
from .axes import Choice, axes_of, graph_choices, spell
from .outcome import Extras, code_digest

# Every mission is held in memory, and every case is a mark on the page.
MAX_CASES = 10_000
MAX_ROBOT_RUNS = 200_000  # cases times the largest team
MAX_SHAPE_RUNS = 5_000_000  # cases times the pieces of wall in the largest map
MOST_REFUSALS = 5  # distinct errors that are shown at once
RUN_NAME = 12  # digits of a key. Two of the most cases share them in one sweep out of five million.


@dataclass(frozen=True)
class Case:
    labels: tuple[str, ...]  # one for each varied key
    seed: int
    name: str
    command: str  # the `nearfar simulate` command that runs this case alone
    mission: bytes  # as JSON
    key: str  # a digest of the mission and of the code that runs it

    @property
    def run(self) -> str:
        """The folder of its run, if that is kept, inside the sweep's."""
        return f"cases/{self.key[:RUN_NAME]}"


@dataclass(frozen=True)
class Sweep:
    title: str
    keys: tuple[str, ...]
    seeds: int
    cases: tuple[Case, ...]  # the first key changes slowest, and the seed fastest
    warnings: tuple[str, ...] = ()  # the missions' guesses, and keys that have no effect in any case
    extras: Extras = field(default_factory=Extras)


class _Head(Section):
    """The keys that are read first. The rest need be valid only once a case has filled in its values."""

    sweep: SweepKeys = SweepKeys()
    seed: int = 0


def plan_sweep(
    scenario: Path,
    settings: Sequence[str] = (),
    vary: Sequence[str] = (),
    graphs: Sequence[Path] = (),
    seeds: str | None = None,
    each_graph: Sequence[Path] = (),
) -> Sweep:
    document = read_document(scenario)
    for setting in settings:
        document.override(setting)
    if seeds is not None:
        document.assign("sweep.seeds", seeds, f"--seeds {seeds}")
    head = validate(replace(document, data={key: document.data.pop(key, None) for key in _Head.model_fields}), _Head)
    axes = axes_of(document, head.sweep, settings, vary, graph_choices(document, graphs, each_graph))
    count = head.sweep.seeds * math.prod(map(len, axes.values()))
    if count > MAX_CASES:
        document.fail(["sweep", "seeds"], f"{count} cases are more than the limit of {MAX_CASES}. Split the sweep.")

    cases: list[Case] = []
    guesses: set[str] = set()
    unused: list[set[str]] = []  # by combination of values
    refusals: dict[str, str] = {}  # the first case's name, by message
    for choices in itertools.product(*axes.values()):
        chosen = dict(zip(axes, choices, strict=True))
        for seed in range(head.seed, head.seed + head.sweep.seeds):
            name = ", ".join([*(f"{key}={choice.label}" for key, choice in chosen.items()), f"seed={seed}"])
            try:
                filled = _filled_in(document, chosen, seed)
                mission = mission_of(filled)
            except InputError as error:
                refusals.setdefault(str(error), name)
                break
            _check_memory(scenario, count, mission)
            guesses.update(mission.guesses, excess_noise(mission))
            if seed == head.seed:
                unused.append(set(unused_keys(filled, "sweep", mission)))
            cases.append(_case(scenario, settings, chosen, name, mission))
        if len(refusals) == MOST_REFUSALS:
            break
    if refusals:
        told = (f"{message}\n  in the case {name}" for message, name in refusals.items())
        raise InputError("\n".join([*told, "No case was run."]))
    return Sweep(
        title=scenario.stem,
        keys=tuple(axes),
        seeds=head.sweep.seeds,
        cases=tuple(cases),
        warnings=tuple(sorted(guesses | set.intersection(*unused))),
    )


def _filled_in(base: Document, chosen: dict[str, Choice], seed: int) -> Document:
    document = replace(base, data=copy.deepcopy(base.data), places=dict(base.places), guesses=[])
    for key, choice in chosen.items():
        document.assign(key, copy.deepcopy(choice.value), choice.place)
    document.data["seed"] = seed
    return document


def _check_memory(scenario: Path, count: int, mission: Mission) -> None:
    constraints = mission.team.constraints
    pieces = len(constraints.shapes) if constraints.grid else 0
    if count * len(mission.robots) > MAX_ROBOT_RUNS:
        cause = f"of {len(mission.robots)} robots are more than the limit of {MAX_ROBOT_RUNS} robots"
    elif count * pieces > MAX_SHAPE_RUNS:
        cause = f"on a map of {pieces} pieces of wall are more than the limit of {MAX_SHAPE_RUNS} pieces"
    else:
        return
    raise InputError(f"{scenario}: {count} cases {cause} in all. Split the sweep.")


def _case(scenario: Path, settings: Sequence[str], chosen: dict[str, Choice], name: str, mission: Mission) -> Case:
    seed = mission.robots[0].seed
    data = msgspec.json.encode(mission)
    varied = [f"{key}={spell(choice.value)}" for key, choice in chosen.items()]
    flags = [word for setting in (*settings, *varied, f"seed={seed}") for word in ("--set", setting)]
    return Case(
        labels=tuple(choice.label for choice in chosen.values()),
        seed=seed,
        name=name,
        command=shlex.join(["nearfar", "simulate", str(scenario), *flags]),
        mission=data,
        key=hashlib.sha256(code_digest().encode() + data).hexdigest()[:32],
    )
