"""What an operator may do to a team that was started by hand, and to its records."""

import math
import random
from typing import Literal, NamedTuple

from ..mission import Mission
from .formulas import random_change
from .scenarios import is_unfiltered

Kind = Literal[
    "stop",
    "resume",
    "add",
    "remove",
    "goto",  # to a point, which may be anywhere
    "change",  # of the objectives
    "mislay",  # the same, but its order does not arrive
    "repeat",  # the order of the change so many before the last arrives now, whether or not it has before
    "start",  # an agent that the scenario does not list, at the first free place on a bearing from the origin
    "double",  # a second agent with a robot's id
    "end",  # an agent, cleanly
    "kill",
    "cut",  # a robot's link, until `mend`
    "mend",
    "restart",  # the coordinator, with its memory
    "forget",  # the same, without
    "rival",  # a second coordinator, while the first runs on
    "lose",  # one of the files, but for a share of it
    "skew",  # a robot's clock, by so many seconds
    "gather",  # the recordings from other machines, so that the agents' memories are not there
    "copy",  # the folder while the run goes on, to be judged in its place; or only the robots' files, if the value is 1
    "unfilter",  # the run has `filter: none`, so that constraints are broken and only the verdict is checked
]


class Action(NamedTuple):
    at: float  # s after the team starts
    verb: Kind
    robot: str = ""
    values: tuple[float, ...] = ()
    require: tuple[str, ...] = ()
    release: tuple[str, ...] = ()

    def __str__(self) -> str:
        words = [f"at {self.at:g} s:", self.verb, self.robot, *(f"{value:g}" for value in self.values)]
        words += [f"--require {name}" for name in self.require]
        words += [f"--release {name}" for name in self.release]
        return " ".join(filter(None, words))


def random_actions(seed: int, mission: Mission) -> list[Action]:
    rng = random.Random(f"operator {seed}")
    actions = [action for k in range(rng.randint(1, 4)) for action in _episode(rng, mission, f"new{k}")]
    if rng.random() < 0.5:
        for _ in range(rng.randint(1, 3)):
            share = rng.choice((0.0, round(rng.random(), 2)))
            actions.append(Action(at=0.0, verb="lose", values=(round(rng.random(), 3), share)))
    if rng.random() < 0.3:
        actions.append(Action(0.0, "gather"))
    if rng.random() < 0.15:
        offset = rng.choice((-60.0, -7.0, 7.0, 60.0))
        actions.append(Action(at=0.0, verb="skew", robot=rng.choice(mission.robots).name, values=(offset,)))
    while rng.random() < 0.3:
        at = round(rng.uniform(0, 0.6 * mission.duration), 2)
        place = tuple(round(value * rng.uniform(-2, 2), 3) for value in rng.choice(mission.robots).start)
        actions.append(Action(at=at, verb="goto", robot=rng.choice(mission.robots).name, values=place))
    if rng.random() < (0.3 if is_unfiltered(seed) else 0.1):
        at = round(rng.uniform(0, 0.6 * mission.duration), 2)
        actions.append(Action(at=at, verb="copy", values=(rng.randrange(2),)))
    if mission.team.constraints.inactive:
        changer = random.Random(f"changes {seed}")
        actions += [action for _ in range(changer.randint(1, 2)) for action in _episode_of_changes(changer, mission)]
    if is_unfiltered(seed):
        calm = rng.random() < 0.7  # so that most of these have a verdict that can be wrong
        actions = [Action(0.0, "unfilter"), *(action for action in actions if action.verb == "copy" or not calm)]
    return sorted(actions, key=lambda action: action.at)


def _episode(rng: random.Random, mission: Mission, newcomer: str) -> list[Action]:
    """A few actions that belong together, each a little after the last."""
    robot = rng.choice(mission.robots).name
    bearing = round(rng.uniform(0, math.tau), 2)
    restarts: tuple[Kind, ...] = ("restart", "forget", "rival")
    ends: tuple[Kind, ...] = ("end", "kill")
    restart = rng.choice(restarts)
    episodes: list[list[tuple[Kind, str]]] = [
        [("stop", ""), ("resume", "")],
        [("stop", ""), (restart, ""), ("resume", "")],
        [(restart, "")],
        [("double", robot)],
        [("cut", robot), ("double", robot), ("mend", robot)],
        [(rng.choice(ends), robot), ("remove", robot), ("resume", "")],
        [("cut", robot), ("remove", robot), ("mend", robot), ("add", robot), ("resume", "")],
        [("cut", robot), (restart, ""), ("remove", robot), ("mend", robot), ("resume", "")],
        [("start", newcomer)],
        [("start", newcomer), ("add", newcomer)],
        [("start", newcomer), ("add", newcomer), (restart, "")],
        [("start", newcomer), ("add", newcomer), ("cut", newcomer), (restart, ""), ("mend", newcomer)],
        [("start", newcomer), ("kill", newcomer), ("remove", newcomer)],
    ]
    chosen = [Action(0.0, verb, name, (bearing,) if verb == "start" else ()) for verb, name in rng.choice(episodes)]
    return _in_turn(rng, mission, chosen)


def _episode_of_changes(rng: random.Random, mission: Mission) -> list[Action]:
    names = list(mission.team.constraints.declared)
    require, release = random_change(rng, names)
    change = Action(0.0, "change", require=require, release=release)
    reverse = change._replace(require=release, release=require)
    withdraw = change._replace(require=(), release=require or release)
    other = Action(0.0, "change", "", (), *random_change(rng, names))
    second = rng.choice((reverse, reverse, withdraw, other))
    restarts: tuple[Kind, ...] = ("restart", "forget", "forget", "rival")
    restart = Action(0.0, rng.choice(restarts))
    repeat = Action(0.0, "repeat", values=(1,))
    robot = rng.choice(mission.robots).name
    episodes = [
        [change],
        [change, second],
        [change, restart],
        [change, restart, second],
        [change, restart, repeat._replace(values=(0,))],
        [change, second, restart, repeat],
        [change._replace(verb="mislay"), second, repeat],
        [Action(0.0, "cut", robot), change, restart, second, Action(0.0, "mend", robot)],
        [change, Action(0.0, "kill", robot), restart, Action(0.0, "remove", robot), Action(0.0, "resume")],
    ]
    return _in_turn(rng, mission, rng.choice(episodes))


def _in_turn(rng: random.Random, mission: Mission, actions: list[Action]) -> list[Action]:
    at = rng.uniform(0, 0.3 * mission.duration)
    timed = []
    for action in actions:
        at += 2.3 if action.verb == "remove" else rng.choice((0.05, 0.4, 1.0))  # a removal needs a silence first
        timed.append(action._replace(at=round(at, 2)))
    return timed
