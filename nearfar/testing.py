"""Run a scenario from a test, and assert on its summary."""

import asyncio
import os
import sys
from collections.abc import Mapping, Sequence

import msgspec

from .errors import InputError, RunError
from .recording import RunFolder
from .report import write_report
from .scenario.load import Source, load_mission
from .topologies.text import expand_home
from .verdict.summary import Summary

__all__ = ["Summary", "run", "simulate"]


def simulate(scenario: Source, out: str | os.PathLike[str], settings: Sequence[str] = ()) -> Summary:
    """As `nearfar simulate`. The scenario is a file or a dict, and `settings` are as for `--set`."""
    from . import simulation

    mission = load_mission(scenario, settings, "simulate")
    with RunFolder(expand_home(out), mission, 0.0) as folder:
        simulation.simulate(mission, folder)
    return write_report(folder.path)


async def run(scenario: str | os.PathLike[str], out: str | os.PathLike[str], settings: Sequence[str] = ()) -> Summary:
    """As `nearfar run`: real processes, in real time. Cancelling it ends them."""
    if isinstance(scenario, Mapping):
        raise InputError("testing.run takes a scenario file, and not a dict. Save the dict as JSON, and give its path.")
    arguments = ["run", f"--out={out}", *(f"--set={setting}" for setting in settings), "--", os.fspath(scenario)]
    nothing = asyncio.subprocess.DEVNULL
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-P", "-m", "nearfar", *arguments, stdin=nothing, stdout=nothing, stderr=pipe
    )
    try:
        said = (await process.communicate())[1].decode(errors="replace").strip()
    finally:
        if process.returncode is None:
            process.terminate()
            await process.wait()
    sys.stderr.writelines(f"{line}\n" for line in said.splitlines() if line.startswith("warning: "))
    path = expand_home(out) / "summary.json"
    if process.returncode != InputError.status and path.exists():
        summary = msgspec.json.decode(path.read_bytes(), type=Summary)
        finished = (summary.verdict == "unproven" or summary.errors) and not summary.failure
        if process.returncode in (0, 1) or finished:
            return summary
    raise (InputError if process.returncode == InputError.status else RunError)(said)
