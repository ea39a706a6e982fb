"""Commands that make a run, or read its recording. Each imports the slow modules that only it needs."""

import contextlib
import dataclasses
import itertools
import shutil
import sys
import textwrap
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from msgspec.structs import replace

from ..errors import InputError, NearfarError, NotStarted, RunError
from ..lines import warn
from ..mission import Mission
from ..recording import Recording, RunFolder, as_yaml, fresh_folder
from ..transport.processes.crash import explain, is_foreseen, say
from ..transport.processes.drafts import write_whole
from ..transport.processes.signals import interrupt, on_ending
from .scenarios import mission_from


def conduct_run(mission: Mission, path: Path, now: float, work: Callable[[RunFolder], None]) -> int:
    """Call `work` with a new run folder, write the report however the run ends, and return the exit status."""
    made = [folder for folder in (path, *path.parents) if not folder.exists()]
    folder = RunFolder(path, mission, now)
    try:
        with folder, _crash_as_run_error():
            work(folder)
    except KeyboardInterrupt:
        say("Interrupted. Writing the report.")
    except (InputError, NotStarted):
        _undo(path, made)
        raise
    except RunError as error:
        print(error, file=sys.stderr)
        return 1 if _report(path, failure=False) == 1 else error.status
    return _report(path)


@contextlib.contextmanager
def _crash_as_run_error() -> Iterator[None]:
    """Turn an unforeseen error into a RunError, so that the recording and the report show the failure."""
    try:
        yield
    except (NearfarError, BrokenPipeError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and is_foreseen(error):
            raise
        raise RunError(explain(error)) from None


def _undo(path: Path, made: list[Path]) -> None:
    """Delete a run that was refused before its team started, so that the same --out can be used again."""
    for name in ("memory", "recording"):
        shutil.rmtree(path / name, ignore_errors=True)
    with contextlib.suppress(OSError):  # someone else's files are in it
        (path / "scenario.yaml").unlink()
        for folder in made:
            folder.rmdir()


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
    return run(Namespace(**vars(arguments), scenario=scenario, set=[], ssh_config=None, open=False, stay=False))


def run(arguments: Namespace) -> int:
    from ..launch import run as launch
    from ..live.page import live_page
    from ..scenario.hardware import hazards
    from .terminal import terminal

    mission = replace(mission_from(arguments), stays=arguments.stay)
    on_ending(interrupt)
    warn(hazards(mission))

    def work(folder: RunFolder) -> None:
        with terminal(mission, keys=True) as screen:
            screen.log(page.server.invitation)
            try:
                launch.run(
                    mission,
                    folder,
                    [screen, page],
                    screen.log,
                    arguments.ssh_config,
                    arguments.open,
                    screen.show_compiling,
                )
            finally:
                page.end("The run has ended. Its verdict is in the terminal and in report.html.")

    with live_page(mission, arguments.page) as page:
        return conduct_run(mission, arguments.out or fresh_folder(mission.title), time.time(), work)


def simulate(arguments: Namespace) -> int:
    from .terminal import terminal

    mission = mission_from(arguments)

    def work(folder: RunFolder) -> None:
        with terminal(mission, keys=False) as screen:
            from .. import simulation

            simulation.simulate(mission, folder, screen.show, screen.show_compiling)

    return conduct_run(mission, arguments.out or fresh_folder(mission.title), 0.0, work)


def sweep(arguments: Namespace) -> int:
    from ..sweep.cases import plan_sweep
    from ..sweep.conduct import conduct
    from ..sweep.metrics import read_metrics
    from ..sweep.outcome import Extras
    from ..sweep.workers import choose_workers

    workers = choose_workers(arguments.jobs, arguments.dask)
    extras = Extras(metrics=read_metrics(arguments.metric, arguments.metric_timeout), keep=arguments.keep)
    planned = plan_sweep(
        arguments.scenario, arguments.set, arguments.vary, arguments.graphs, arguments.seeds, arguments.each_graph
    )
    return conduct(dataclasses.replace(planned, extras=extras), arguments.out, workers)


def explore(arguments: Namespace) -> int:
    from rich.console import Console
    from rich.progress import track

    from ..explore import explore
    from ..scenario.unused import unused_settings

    warn(unused_settings(arguments.set, "explore"))
    seeds = range(arguments.seed, arguments.seed + arguments.schedules)
    console = Console(stderr=True)
    found = explore(seeds, arguments.set, arguments.jobs)
    results = list(
        track(found, "exploring", len(seeds), console=console, transient=True, disable=not console.is_terminal)
    )
    seed, _, failure, _ = results[-1]
    if not failure:
        verdicts = ", ".join(f"{count} {word}" for word, count in Counter(r.verdict for r in results).most_common())
        print(f"No violation in {len(seeds)} schedules, seeds {seeds[0]} to {seeds[-1]}.")
        print(f"The truth contradicts no verdict: {verdicts}.")
        if journeys := [result for result in results if result.arrived is not None]:
            short = [str(result.seed) for result in journeys if not result.arrived]
            line = f"In {len(journeys) - len(short)} of the {len(journeys)} without faults, every robot got there."
            print(line + (f" Not in seeds {textwrap.shorten(', '.join(short), 200)}." if short else ""))
        return 0
    breach, scenario, deeds = failure
    account = f"at {breach.t:.2f} s, {breach.text}" + ", at points that they were allowed" * (breach.kind == "allowed")
    names = (arguments.out / f"violation-{seed}{f'-{n}' * (n > 1)}.yaml" for n in itertools.count(1))
    arguments.out.mkdir(parents=True, exist_ok=True)
    path = next(name for name in names if not name.exists())
    operator = "".join(f"# The operator, {deed}\n" for deed in deeds)
    write_whole({path: f"# Shrunk from seed {seed}: {account}.\n{operator}{as_yaml(scenario)}".encode()})
    print(f"Seed {seed} shows a bug in nearfar: {account}.")
    if deeds or breach.kind in ("order", "verdict"):
        print(f"{path} has the scenario, and what the operator did. `--seed {seed} --schedules 1` tries it again.")
    else:
        print(f"See it with: nearfar simulate {path}")
    return 1


def report(arguments: Namespace) -> int:
    return _report(arguments.folder)


def export(arguments: Namespace) -> None:
    from ..verdict.attribution.turns import Attribution
    from ..verdict.reading.coordinator_log import Log

    if not (arguments.csv or arguments.ros2 or arguments.tables or arguments.trace):
        raise InputError("export has nothing to write. Give --csv FILE, --tables OUT, --trace FILE or --ros2 BAG.")
    recording = Recording(arguments.folder)
    for flag, path in (("--csv", arguments.csv), ("--trace", arguments.trace)):
        if path and path.resolve() in [file.resolve() for file in recording.files]:
            raise InputError(f"{path}: is part of the recording. Choose another {flag}.")
    if arguments.trace:
        from ..export.trace import export_trace

        export_trace(recording, arguments.trace)
    if arguments.tables:
        from ..data.run import load
        from ..export.table import export_tables

        export_tables(load(arguments.folder), arguments.tables)
    if not (arguments.csv or arguments.ros2):
        return
    attribution = Attribution(Log(recording))
    if arguments.csv:
        from ..export.table import export_csv

        export_csv(attribution, arguments.csv)
    if arguments.ros2:
        from ..export.bag import export_bag

        for name, namespace in export_bag(attribution, arguments.ros2).items():
            print(f"note: robot {name} is /{namespace}, since ROS names hold only letters, digits and _.")


def replay(arguments: Namespace) -> int:
    from ..replay import replay

    same, account = replay(Recording(arguments.folder))
    print(account)
    return 0 if same else 1
