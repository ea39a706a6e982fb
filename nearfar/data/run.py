"""A run's folder as a summary and tables."""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec

from ..errors import InputError
from ..recording import Recording
from ..verdict.judge import judge
from ..verdict.reading.coordinator_log import start_of
from ..verdict.summary import Summary
from . import recorded
from .columns import Table, table_of
from .moments import moments
from .terms import TERMS, terms

TABLES = ("states", "estimates", "commands", "links", "terms", "barrier", "logs", "events")
BARRIER = {"t": float, "log_b": float, "feasible": bool}


class Fields(dict[str, Any]):
    """An object of summary.json. Its keys are attributes too, as in the summary that `nearfar.testing` gives."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


class Run:
    """What `load` gives. Each table is a dict of numpy columns, which is made when it is first asked for.
    Times are seconds from the start, and rows are in their order."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        if not isinstance(folder, str | os.PathLike):
            raise InputError(f"folder: {folder!r:.60} is not a path. Give the folder that was a run's --out.")
        self.folder = Path(folder).absolute()
        self._recording = Recording(self.folder)

    def __repr__(self) -> str:
        return f"nearfar.load({str(self.folder)!r})"

    @cached_property
    def _start(self) -> float:
        return start_of(self._recording)

    @cached_property
    def summary(self) -> Fields:
        """summary.json. The run is judged again if that file is missing, or lacks a key of this release."""
        try:
            kept = json.loads((self.folder / "summary.json").read_bytes(), object_hook=Fields)
        except (OSError, ValueError):
            kept = None
        if isinstance(kept, Fields) and kept.keys() >= set(Summary.__struct_fields__):
            return kept
        judged: Fields = json.loads(msgspec.json.encode(judge(self._recording)), object_hook=Fields)
        return judged

    @cached_property
    def states(self) -> Table:
        """t, robot, x, y, vx, vy, heading: of each body's centre; the true one, unless the robot is real."""
        return recorded.states(self._recording)

    @cached_property
    def estimates(self) -> Table:
        """t, robot, x, y: where a robot took its centre to be, in each state that reached the coordinator."""
        return table_of(recorded.ESTIMATES, recorded.estimates(self._recording, self._start))

    @cached_property
    def commands(self) -> Table:
        """t, robot, wanted_x, wanted_y, given_x, given_y, reasons, limit_x, limit_y: of each new command."""
        return table_of(recorded.COMMANDS, recorded.commands(self._recording, self._start))

    @cached_property
    def links(self) -> Table:
        """t, a, b: each link of the witness, on each tick."""
        return table_of(recorded.LINKS, recorded.links(self._recording, self._start))

    @cached_property
    def terms(self) -> Table:
        """t, objective, term, margin, value, relied_on: each atom of each objective that applies, on each tick."""
        constraints = self._recording.mission.team.constraints
        return table_of(TERMS, terms(moments(self._recording, self._start), constraints))

    @cached_property
    def barrier(self) -> Table:
        """t, log_b, feasible: the whole team's barrier, on each tick."""
        return table_of(BARRIER, ((m.t, m.log_b, m.feasible) for m in moments(self._recording, self._start)))

    @cached_property
    def logs(self) -> Table:
        """t, robot, name, value: each value that a controller logged."""
        return table_of(recorded.LOGS, recorded.logs(self._recording, self._start))

    @cached_property
    def events(self) -> Table:
        """t, kind, robot, text: every event of the launcher and the coordinators, and the summary's violations."""
        violations = [(e.t, e.kind, e.robot or "", e.text) for e in self.summary.events if e.kind == "violation"]
        return table_of(recorded.EVENTS, [*recorded.events(self._recording, self._start), *violations])


def load(folder: str | os.PathLike[str]) -> Run:
    """The data of the run that had this `--out`, in any released format. Nothing is written there."""
    return Run(folder)
