"""Every command and flag. Each command is run by the function of its name, in a module that is imported only then,
so that `--help` and `stop` answer at once."""

import argparse
import os
import re
from importlib import metadata
from pathlib import Path
from typing import Any

from ..topologies.text import expand_home

Parser = argparse.ArgumentParser
_path = expand_home  # a shell leaves the `~` of `--out=~/runs` alone
STATUS = """exit status:
  0 every constraint held      2 bad input                      130 interrupted
  1 a constraint was broken    3 unproven, or the run failed"""


def make_parser() -> Parser:
    parser = Parser(
        prog="nearfar",
        description="Keeps a team of mobile robots never too near and never too far.",
        epilog=f"example:\n  nearfar demo\n\n{STATUS}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"nearfar {metadata.version('nearfar')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(function: str, purpose: str, example: str, *parents: Parser) -> Parser:
        module, name = function.split(".")
        sub = commands.add_parser(
            name,
            help=purpose,
            description=purpose[0].upper() + purpose[1:] + ".",
            epilog=f"example:\n  nearfar {name} {example}".rstrip(),
            parents=parents,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        sub.set_defaults(module=module)
        return sub

    # Arguments that several commands take.
    settings = _shared(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="override a dotted key; repeatable"
    )
    file = _shared("scenario", type=_path, metavar="SCENARIO", help="a YAML or JSON file")
    out = _shared("--out", type=_path, metavar="DIR", help="for the recording and the report; default: new, in runs/")
    own_out = _shared(
        "--out", type=_path, metavar="DIR", required=True, help="for its recording; the same on a restart"
    )
    folder = _shared("folder", type=_path, metavar="DIR", help="the --out of a run")
    page = _shared(
        "--page",
        default="127.0.0.1:0",
        metavar="[HOST:]PORT",
        help="of the live page; default: a free port on loopback",
    )
    no_keys = _shared(
        "--open", action="store_true", help="use no keys off loopback; anyone there can then drive the robots"
    )
    key_folder = _shared("--keys", type=_path, metavar="DIR", help="made by `nearfar keys`; needed off loopback")
    robot = _shared("--id", required=True, help="the robot's id")
    contact = _shared("folder", type=_path, nargs="?", metavar="DIR", help="the --out of a run on this machine")
    contact.add_argument("--connect", metavar="HOST:PORT", help="a coordinator's address, instead of DIR")
    scenario = Parser(add_help=False, parents=[file, settings])
    keys = Parser(add_help=False, parents=[key_folder, no_keys])
    operator = Parser(add_help=False, parents=[contact, keys])

    command("runs.demo", "run the paper's second experiment as real processes", "", out, page)
    purpose = "run a scenario in real time, one process per robot"
    sub = command("runs.run", purpose, "team.yaml --out runs/a", scenario, out, page, no_keys)
    sub.add_argument("--ssh-config", type=_path, metavar="FILE", help="use this instead of ~/.ssh/config")
    sub.add_argument("--stay", action="store_true", help="go on until Ctrl-C, to take new goals from `nearfar goto`")
    purpose = "run a scenario on a virtual clock"
    command("runs.simulate", purpose, "team.yaml --set network.loss=0.3 --out runs/a", scenario, out)

    sub = command(
        "runs.sweep",
        "simulate a scenario over graphs, settings and seeds, and compare",
        "team.yaml --vary connectivity.rule=line,ring --vary network.loss=0,0.3 --seeds 5",
        scenario,
    )
    sub.add_argument("--vary", action="append", default=[], metavar="KEY=A,B", help="values to try; repeatable")
    sub.add_argument(
        "--graphs", action="extend", nargs="+", default=[], type=_path, metavar="FILE", help="graph files to compare"
    )
    sub.add_argument(
        "--each-graph", action="extend", nargs="+", default=[], type=_path, metavar="FILE", help="try each graph in it"
    )
    sub.add_argument("--seeds", metavar="N", help="for each combination; default: the scenario's sweep.seeds, or 1")
    sub.add_argument(
        "--metric", action="append", default=[], metavar="FILE.py:FUNCTION", help="your figures of each run; repeatable"
    )
    sub.add_argument("--metric-timeout", type=_count, default=60, metavar="S", help="for one call; default: 60 s")
    sub.add_argument("--keep", action="store_true", help="keep each case's run, and link to its report")
    sub.add_argument("--out", type=_path, metavar="DIR", help="name it again to resume; default: in runs/")
    where = sub.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="N", help="worker processes; default: one for each core")
    where.add_argument("--dask", metavar="ADDRESS", help="use the workers of this Dask scheduler")

    sub = command("scenarios.check", "validate and explain a scenario; nothing moves", "team.yaml", scenario)
    sub.add_argument("--expand", action="store_true", help="print it as YAML, with a generated team written out")
    command("scenarios.schema", "print the JSON Schema of scenarios, for editors", "> scenario.schema.json")

    sub = command("scenarios.topology", "describe a graph file as it is understood", "ring.graphml --draw ring.svg")
    sub.add_argument("file", type=_path, metavar="FILE")
    sub.add_argument("--json", action="store_true", help="print its nodes and edges, and whether it is connected")
    sub.add_argument("--format", help="the file's format, if its name and content do not tell")
    sub.add_argument("--graph", type=int, metavar="N", help="which of a file's several graphs, from 1")
    sub.add_argument("--draw", type=_path, metavar="OUT.svg", help="write a drawing")

    command("runs.report", "write a run's report.html and summary.json again", "runs/a", folder)
    sub = command("runs.export", "write a run's positions or tables, for other programs", "runs/a --tables out", folder)
    sub.add_argument("--csv", type=_path, metavar="FILE", help="columns t,robot,x,y")
    sub.add_argument("--tables", type=_path, metavar="OUT", help="a folder, for states.csv, terms.csv and the rest")
    sub.add_argument("--trace", type=_path, metavar="FILE", help="what its network did, for `network.trace`")
    sub.add_argument("--ros2", type=_path, metavar="BAG", help="a new folder, for a ROS 2 bag in MCAP")
    command("runs.replay", "feed a run's inputs through the coordinator again, and compare", "runs/a", folder)

    purpose = "search random teams, faults and operators for a broken promise"
    sub = command("runs.explore", purpose, "--schedules 2000", settings)
    sub.add_argument("--schedules", type=_count, default=200, metavar="N", help="how many to try; default: 200")
    sub.add_argument("--seed", type=_whole, default=0, metavar="N", help="of the first schedule; default: 0")
    sub.add_argument("--jobs", type=_count, default=os.cpu_count(), metavar="N", help="default: one for each core")
    sub.add_argument("--out", type=_path, default=Path(), metavar="DIR", help="for a failure's scenario; default: here")

    sub = command("lab.coordinator", "start a coordinator by hand", "team.yaml --out runs/a", scenario, own_out, keys)
    sub.add_argument("--listen", metavar="HOST:PORT", help="default: the scenario's, or 127.0.0.1:5755")
    sub.add_argument("--stay", action="store_true", help="go on after the team is done, and past the duration")
    purpose = "start one robot's process by hand"
    sub = command("lab.agent", purpose, "team.yaml --id 3 --out runs/a", scenario, own_out, keys, robot)
    sub.add_argument("--connect", metavar="HOST:PORT", help="default: the scenario's, or 127.0.0.1:5755")
    sub = command("lab.keys", "make the keys that a hand-started team lacks", "team.yaml --out keys", scenario)
    sub.add_argument("--out", type=_path, metavar="DIR", required=True, help="existing keys there are kept")

    purpose = "serve the live page for a coordinator that was started by hand"
    command("lab.watch", purpose, "team.yaml runs/a", scenario, operator, page)

    sub = command("lab.poses", "start the pose receiver by hand, beside the coordinator", "lab.yaml", scenario, keys)
    sub.add_argument("--listen", metavar="HOST:PORT", help="as given to the coordinator; it takes a port of its own")
    sub.add_argument("--out", type=_path, metavar="DIR", help="for its record of what the cameras saw; default: none")

    sub = command("lab.doctor", "check each real robot's link and tracking", "lab.yaml --nudge", scenario)
    sub.add_argument("--nudge", action="store_true", help="also drive each robot 6 cm, turn it, and time its watchdog")
    sub = command(
        "lab.emulate", "serve a scenario's emulated robots until Ctrl-C", "lab.yaml --write wired.yaml", scenario
    )
    sub.add_argument("--write", type=_path, metavar="FILE", help="a new scenario that has them as real robots")
    command("scenarios.bridge", "print the ROS 2 bridge, one file to run with ROS's own Python", "> bridge.py")

    sub = command(
        "orders.goto", "replace a robot's waypoints in a running team", "runs/a --id 3 --to 1.5 -0.5", operator, robot
    )
    sub.add_argument("--to", nargs=2, type=float, action="append", required=True, metavar=("X", "Y"), help="repeatable")
    sub._negative_number_matcher = re.compile(r"-\.?\d")  # or older Pythons take -1e-1 for a flag
    purpose = "require or release objectives in a running team, and say which apply"
    sub = command("orders.objective", purpose, "runs/a --require shut --release watch", operator)
    sub.add_argument("--require", nargs="+", action="extend", metavar="NAME", help="robots meet it, and then keep it")
    sub.add_argument("--release", nargs="+", action="extend", metavar="NAME", help="once the required are in force")
    command("orders.stop", "stop every robot at once, until `resume`", "runs/a", operator)
    command("orders.resume", "lift an emergency stop", "runs/a", operator)
    command("orders.add", "let a waiting robot into a running team", "runs/a --id 3", operator, robot)
    command("orders.remove", "take a dead robot out of a running team", "runs/a --id 3", operator, robot)
    return parser


def _shared(name: str, **options: Any) -> Parser:
    """A parent parser that holds this argument."""
    parser = Parser(add_help=False)
    parser.add_argument(name, **options)
    return parser


def _whole(text: str, least: int = 0) -> int:
    if not (text.isdecimal() and least <= int(text) <= 10**9):
        raise argparse.ArgumentTypeError(f"{text} is not a whole number from {least} to {10**9}")
    return int(text)


def _count(text: str) -> int:
    return _whole(text, 1)
