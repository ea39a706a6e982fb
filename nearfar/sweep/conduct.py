"""Runs a planned sweep, shows its progress, and writes and prints its results."""

import contextlib
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Column, Table
from rich.text import Text

from ..errors import RunError
from ..lines import first_few, printable, warn
from .cases import Case, Sweep
from .folder import PAGE, TABLE, SweepFolder, check_imports, open_folder
from .outcome import Outcome
from .page import as_page
from .results import as_csv, check_columns, columns_of
from .table import (
    Row,
    faults_of,
    groups_of,
    headline,
    metric_faults,
    nonzero_measures,
    note_of,
    touch_line,
    without_effect,
)
from .workers import Workers

MOST_NOTES = 5
PIPE_WIDTH = 1000  # columns; output that goes to a file is not wrapped


def conduct(sweep: Sweep, out: Path | None, workers: Workers) -> int:
    """Run the cases that the folder lacks, write the results, and return the exit status."""
    check_columns(sweep, [(metric, metric.function) for metric in sweep.extras.metrics])
    warn(sweep.warnings)
    with open_folder(out, sweep) as folder:
        outcomes = {case.key: kept for case in sweep.cases if (kept := folder.kept(case))}
        waiting = list({case.key: case for case in sweep.cases if case.key not in outcomes}.values())
        done = sum(case.key in outcomes for case in sweep.cases)
        print(f"{folder.path}: {len(sweep.cases)} cases, {done} done earlier.", file=sys.stderr)
        try:
            if waiting:
                _work(sweep, waiting, workers, folder, outcomes)
        except (KeyboardInterrupt, RunError) as error:
            kept_now = sum(case.key in outcomes and not outcomes[case.key].failed for case in sweep.cases)
            mend = f"{kept_now} of {len(sweep.cases)} cases are kept in {folder.path}. The same command resumes."
            print(str(error) or "Interrupted.", mend, sep="\n", file=sys.stderr)
            return error.status if isinstance(error, RunError) else 128 + signal.SIGINT
        rows = [(case, outcomes[case.key]) for case in sweep.cases]
        folder.write({TABLE: as_csv(sweep, rows), PAGE: as_page(sweep, rows)})
    _print_means(sweep, rows)
    warn(f"varying {key} changed no figure in any case." for key in without_effect(sweep, rows))
    for n, metric in enumerate(sweep.extras.metrics):
        made = [outcome.metrics[n] for _, outcome in rows if not outcome.failed]
        if made and not any(measurement.figures or measurement.fault for measurement in made):
            warn([f"--metric {metric.name} returned nothing in any case."])
    notes = [f"{case.name}: {printable(note)}" for case, outcome in rows if (note := note_of(sweep, outcome))]
    if touch := touch_line(rows):
        print(touch)
    print(headline(rows), *first_few(notes, MOST_NOTES), sep="\n  ")
    print(f"Table: {folder.path / TABLE}\nPlots: {folder.path / PAGE}")
    words = {outcome.word for _, outcome in rows}
    return 1 if "broken" in words else 0 if words <= {"held"} and not metric_faults(rows) else RunError.status


def _work(
    sweep: Sweep, cases: Sequence[Case], workers: Workers, folder: SweepFolder, outcomes: dict[str, Outcome]
) -> None:
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    parts = BarColumn(bar_width=16), MofNCompleteColumn(), TimeRemainingColumn(), TextColumn("{task.description}")
    progress = Progress(*parts, console=console, transient=True, refresh_per_second=5)
    task = progress.add_task("starting (the first time, this compiles for half a minute)", total=len(cases))
    columns = {column for outcome in outcomes.values() for column in columns_of(sweep, outcome)}
    # Unlike a controller's modules, a metric's may change between two sweeps in one folder.
    modules = dict(module for outcome in outcomes.values() for module in outcome.imported.items())
    with (
        progress if console.is_terminal else contextlib.nullcontext(),
        contextlib.closing(workers(cases, sweep.extras, folder.scratch, console.print)) as finished,
    ):
        for count, (case, (outcome, imported, files)) in enumerate(finished, 1):
            folder.note_imports(imported)
            check_imports(outcome.imported, modules)
            modules |= outcome.imported
            columns.update(columns_of(sweep, outcome))
            check_columns(sweep, columns)
            if files:
                folder.keep_run(case, files)
            if not outcome.failed:  # the cause may pass, as a full disk does
                folder.keep(case, outcome)
            outcomes[case.key] = outcome
            progress.update(task, completed=count, description="left")
            word = "held" if outcome.word == "held" else outcome.word.upper()
            faults = faults_of(sweep, outcome)
            if word != "held" or faults or not console.is_terminal:
                console.print("; ".join([f"[{count}/{len(cases)}] {case.name}: {word}", *faults]))


def _print_means(sweep: Sweep, rows: Sequence[Row]) -> None:
    measures = nonzero_measures(rows)
    table = Table(
        *(Column(Text(key.rpartition(".")[2]), overflow="fold") for key in sweep.keys),
        Column("held", justify="right", no_wrap=True),
        *(Column(Text(f"{m.short}\n{m.unit}".strip()), justify="right", no_wrap=True) for m in measures),
        box=None,
        pad_edge=False,
        collapse_padding=True,
    )
    for group in groups_of(rows):
        table.add_row(*map(Text, group.labels), group.held, *(m.show(group.mean(m)) for m in measures))
    print(f"Means over {sweep.seeds} seeds:" if sweep.seeds > 1 else "With one seed:")
    Console(width=None if sys.stdout.isatty() else PIPE_WIDTH).print(table)
