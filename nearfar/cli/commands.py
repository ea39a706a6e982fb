"""One function for each command, by its name. Each imports only what it needs."""

import contextlib
import itertools
import json
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError, RunError

if TYPE_CHECKING:
    from ..launch.operator import Verb
    from ..mission import Mission
    from ..recording import RunFolder
    from ..transport.links import Endpoint
    from ..transport.messages import Status

ORDER_TIME = 10.0  # s to wait for a coordinator, which may be restarting
CONFIRM_TIME = 2.0  # s to wait for the robots to confirm a stop


def _mission(arguments: Namespace) -> "Mission":
    from ..scenario.load import load_mission

    return load_mission(arguments.scenario, arguments.set)


def _warn_of_hardware(mission: "Mission") -> None:
    from ..scenario.hardware import hazards

    for line in hazards(mission):
        print(f"warning: {line}", file=sys.stderr)


def _new_folder(arguments: Namespace, title: str) -> Path:
    fresh = (Path("runs") / f"{title}-{number}" for number in itertools.count(1))
    return Path(arguments.out or next(path for path in fresh if not path.exists()))


def _conduct(mission: "Mission", path: Path, now: float, work: Callable[["RunFolder"], None]) -> int:
    """Do a run, and report on it however it ends."""
    from ..recording import RunFolder

    folder = RunFolder(path, mission, now)
    try:
        with contextlib.suppress(KeyboardInterrupt), folder:
            work(folder)
    except RunError as error:
        print(error, file=sys.stderr)
        return 1 if _report(path, failure=False) == 1 else error.status
    return _report(path)


def _report(folder: Path, failure: bool = True) -> int:
    from ..report import write_report
    from ..report.words import details, headline

    summary = write_report(folder)
    print(headline(summary), *(f"  {line}" for line in details(summary)), f"Report: {folder / 'report.html'}", sep="\n")
    if failure and summary.failure:
        print(summary.failure, file=sys.stderr)
    return summary.status


def demo(arguments: Namespace) -> int:
    scenario = Path(__file__).with_name("demo.yaml")
    print("Four robots cross paths and stay linked. Robot 1's last waypoint is out of range.", file=sys.stderr)
    return run(Namespace(**vars(arguments), scenario=scenario, set=[], ssh_config=None, open=False))


def run(arguments: Namespace) -> int:
    from ..launch import run as launch
    from ..live.page import live_page
    from .terminal import terminal

    mission = _mission(arguments)
    _warn_of_hardware(mission)

    def work(folder: "RunFolder") -> None:
        with terminal(mission, keys=True) as screen:
            screen.log(page.server.invitation)
            try:
                launch.run(mission, folder, [screen, page], screen.log, arguments.ssh_config, arguments.open)
            finally:
                page.end("The run has ended. Its verdict is in the terminal and in report.html.")

    with live_page(mission, arguments.page) as page:
        return _conduct(mission, _new_folder(arguments, mission.title), time.time(), work)


def simulate(arguments: Namespace) -> int:
    from .terminal import terminal

    mission = _mission(arguments)
    if real := [robot.name for robot in mission.robots if robot.hardware]:
        print(f"note: no hardware or emulator is used; robots {', '.join(real)} are simulated.", file=sys.stderr)

    def work(folder: "RunFolder") -> None:
        with terminal(mission, keys=False) as screen:
            from .. import simulation

            simulation.simulate(mission, folder, screen.show)

    return _conduct(mission, _new_folder(arguments, mission.title), 0.0, work)


def sweep(arguments: Namespace) -> int:
    from ..sweep.cases import plan_sweep
    from ..sweep.conduct import conduct
    from ..sweep.workers import choose_workers

    workers = choose_workers(arguments.jobs, arguments.dask)
    planned = plan_sweep(arguments.scenario, arguments.set, arguments.vary, arguments.graphs, arguments.seeds)
    return conduct(planned, arguments.out, workers)


def check(arguments: Namespace) -> None:
    from ..recording import as_yaml
    from ..scenario.explain import explain, warnings

    mission = _mission(arguments)
    if arguments.expand:
        print(as_yaml(mission.scenario), end="")
    else:
        print(*explain(mission), *(f"warning: {line}" for line in warnings(mission)), sep="\n")


def schema(arguments: Namespace) -> None:
    from ..scenario.schema import Scenario

    print(
        json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema"} | Scenario.model_json_schema(), indent=1)
    )


def topology(arguments: Namespace) -> None:
    from ..topologies.drawing import describe, draw_svg
    from ..topologies.files import read_graphs
    from ..topologies.text import TopologyError

    try:
        graphs = read_graphs(arguments.file, arguments.format)
    except TopologyError as error:
        raise InputError(str(error)) from None
    one_needed = arguments.json or arguments.draw
    if arguments.graph is not None and 1 <= arguments.graph <= len(graphs):
        graphs = [graphs[arguments.graph - 1]]
    elif arguments.graph is not None or (one_needed and len(graphs) > 1):
        raise InputError(f"{arguments.file}: holds {len(graphs)} graphs. Choose one with --graph, counting from 1.")
    graph = graphs[0]
    if arguments.draw:
        if arguments.draw.suffix.lower() != ".svg":
            raise InputError(f"{arguments.draw}: the drawing is SVG. Give a name that ends in .svg.")
        arguments.draw.write_text(draw_svg(graph), "utf-8")
    if arguments.json:
        print(json.dumps({"nodes": graph.nodes, "edges": graph.edges, "connected": graph.connected}))
        for note in graph.notes:
            print(f"note: {note}", file=sys.stderr)
    else:
        print(*map(describe, graphs), sep="\n\n")


def report(arguments: Namespace) -> int:
    return _report(arguments.folder)


def export(arguments: Namespace) -> None:
    from ..recording import Recording
    from ..track import export_csv

    export_csv(Recording(arguments.folder), arguments.csv)


def replay(arguments: Namespace) -> int:
    from ..recording import Recording
    from ..replay import replay

    same, account = replay(Recording(arguments.folder))
    print(account)
    return 0 if same else 1


def explore(arguments: Namespace) -> int:
    from rich.console import Console
    from rich.progress import track

    from ..explore import explore
    from ..recording import as_yaml

    seeds, console = range(arguments.seed, arguments.seed + arguments.schedules), Console(stderr=True)
    results = explore(seeds, arguments.set, arguments.jobs)
    shown = track(results, "exploring", len(seeds), console=console, transient=True, disable=not console.is_terminal)
    if not (findings := [finding for finding in shown if finding]):
        print(f"No violation in {len(seeds)} schedules, seeds {seeds[0]} to {seeds[-1]}.")
        return 0
    seed, breach, scenario = findings[0]
    account = f"at {breach.t:.2f} s, {breach.text}" + ("" if breach.real else ", at points that they were allowed")
    names = (arguments.out / f"violation-{seed}{f'-{n}' * (n > 1)}.yaml" for n in itertools.count(1))
    arguments.out.mkdir(parents=True, exist_ok=True)
    path = next(name for name in names if not name.exists())
    path.write_text(f"# Shrunk from seed {seed}: {account}.\n{as_yaml(scenario)}", "utf-8")
    print(f"Seed {seed} breaks a constraint: {account}.\nSee it with: nearfar simulate {path}")
    return 1


def coordinator(arguments: Namespace) -> None:
    from ..launch import by_hand
    from ..launch.operator import endpoint_for
    from ..transport.messages import COORDINATOR

    mission = _mission(arguments)
    endpoint = endpoint_for(
        arguments.listen or by_hand.address_in(mission), COORDINATOR, arguments.keys, arguments.open
    )
    by_hand.become_coordinator(mission, endpoint, arguments.out, arguments.keys, arguments.stay)


def agent(arguments: Namespace) -> None:
    from ..launch import by_hand
    from ..launch.operator import endpoint_for

    mission = _mission(arguments)
    endpoint = endpoint_for(
        arguments.connect or by_hand.address_in(mission), arguments.id, arguments.keys, arguments.open
    )
    _warn_of_hardware(mission)
    by_hand.become_agent(mission, arguments.id, endpoint, arguments.out)


def poses(arguments: Namespace) -> None:
    from ..launch import by_hand
    from ..launch.operator import endpoint_for
    from ..transport.messages import COORDINATOR

    mission = _mission(arguments)
    endpoint = endpoint_for(
        arguments.listen or by_hand.address_in(mission), COORDINATOR, arguments.keys, arguments.open
    )
    by_hand.become_receiver(mission, endpoint, arguments.keys)


def doctor(arguments: Namespace) -> int:
    from ..doctor import examine
    from ..launch.emulation import emulated

    with emulated(_mission(arguments), mishaps=False) as mission:
        problems = examine(mission, arguments.nudge, print)
    print(f"{problems} problem{'s' * (problems > 1)} found." if problems else "No problem found.")
    if not arguments.nudge:
        print("Nothing was moved. --nudge also checks wheel order, speed scale, headings and bodies.")
    return RunError.status if problems else 0


def emulate(arguments: Namespace) -> None:
    from ..launch.emulation import emulated
    from ..recording import as_yaml

    mission = _mission(arguments)
    if not mission.emulation:
        raise InputError(f"{arguments.scenario}: no robot is emulated. Give one `hardware: {{emulate: serial}}`.")
    if arguments.write and arguments.write.exists():
        raise InputError(f"{arguments.write}: exists already. Delete it, or choose another --write.")
    with contextlib.suppress(KeyboardInterrupt), emulated(mission, mishaps=True) as lab:
        if arguments.write:
            arguments.write.write_text(as_yaml(lab.scenario), "utf-8")
        for robot in lab.robots:
            if robot.hardware and robot.hardware.emulated:
                print(f"robot {robot.name}: {robot.hardware.address}")
        if lab.capture and mission.emulation.lab.mocap:
            print(f"motion capture: NatNet at {lab.capture.host}:{lab.capture.port}")
        print("Serving until Ctrl-C.")
        while True:
            time.sleep(1)


def keys(arguments: Namespace) -> None:
    from ..launch.by_hand import make_keys

    made = make_keys(_mission(arguments), arguments.out)
    print(f"Made keys in {arguments.out} for: {', '.join(made) or 'nobody; all have them'}.")
    print("The coordinator needs its .secret and every .public. The others need their .secret and coordinator.public.")


def _endpoint(arguments: Namespace) -> "Endpoint":
    from ..launch.operator import endpoint_for, read_contact
    from ..transport.links import OPERATOR

    if arguments.folder and (arguments.connect or arguments.keys):
        raise InputError("DIR already says how to reach the coordinator. Leave out --connect and --keys, or DIR.")
    if arguments.folder:
        return read_contact(arguments.folder)
    return endpoint_for(arguments.connect or "127.0.0.1", OPERATOR, arguments.keys, arguments.open)


def _order(arguments: Namespace, verb: "Verb") -> "Status":
    from ..launch.operator import Operator

    with contextlib.closing(Operator(_endpoint(arguments))) as operator:
        status, deadline = (
            operator.order(verb, getattr(arguments, "id", None), ORDER_TIME),
            time.monotonic() + CONFIRM_TIME,
        )
        while verb == "stop" and any(r.state != "stopped" for r in status.robots) and time.monotonic() < deadline:
            status = (operator.poll(0.05) or [status])[-1]
        return status


def watch(arguments: Namespace) -> None:
    from ..launch.operator import Operator
    from ..live.page import live_page
    from ..live.watch import watch

    mission, endpoint = _mission(arguments), _endpoint(arguments)
    with live_page(mission, arguments.page) as page, contextlib.closing(Operator(endpoint)) as operator:
        print(page.server.invitation, file=sys.stderr)
        print(f"Watching {endpoint.address}. Ctrl-C ends the page, and leaves the team as it is.", file=sys.stderr)
        watch(operator, page)


def stop(arguments: Namespace) -> None:
    unconfirmed = [robot.robot for robot in _order(arguments, "stop").robots if robot.state != "stopped"]
    print("Stopped until `nearfar resume`.")
    if unconfirmed:
        print(f"Not confirmed by robots {', '.join(unconfirmed)}. They go no farther than their last limits.")


def resume(arguments: Namespace) -> None:
    _order(arguments, "resume")
    print("Resumed.")


def add(arguments: Namespace) -> None:
    _order(arguments, "add")
    print(f"Robot {arguments.id} is in the team.")


def remove(arguments: Namespace) -> None:
    _order(arguments, "remove")
    print(f"Robot {arguments.id} is out of the team. Others may now drive where it stood.")
