"""The `nearfar` command, as tests drive it."""

import asyncio
import contextlib
import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
NEARFAR = str(Path(sys.executable).with_name("nearfar"))


def nearfar(*arguments, status=0, **options):
    """Run a command to its end, and check its exit status."""
    done = subprocess.run(
        [NEARFAR, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=1200,  # a test that only computes gets the cores last
        **options,
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextlib.asynccontextmanager
async def started(*arguments, before=(), **options):
    """A command in the background, with its output on `stdout`. It is killed on the way out."""
    process = await asyncio.create_subprocess_exec(
        *before,
        NEARFAR,
        *map(str, arguments),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        **options,
    )
    try:
        yield process
    finally:
        if process.returncode is None:
            process.kill()
        await process.wait()


async def says(process, text, timeout=120):
    """Read a background command's output up to a line that holds `text`, and return that line."""
    seen = []
    async with asyncio.timeout(timeout):
        while line := (await process.stdout.readline()).decode():
            if text in line:
                return line
            seen.append(line)
    raise AssertionError(f"it ended without saying {text!r}:\n{''.join(seen)}")


async def ends(process, status=0, timeout=180):
    """Wait for a background command, check its status, and return the rest of its output."""
    output = (await asyncio.wait_for(process.communicate(), timeout))[0].decode()
    assert process.returncode == status, output
    assert "Traceback" not in output, output
    return output


async def until(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        await asyncio.sleep(0.02)
    return found


def write(folder, **scenario):
    path = folder / "scenario.json"
    path.write_text(json.dumps(scenario))
    return path


def summary_of(out):
    return json.loads((out / "summary.json").read_text())


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def descendants(pid):
    """The live processes below one, by id, with their command lines."""
    found = {}
    for task in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):
            for child in map(int, task.read_text().split()):
                found |= {child: Path(f"/proc/{child}/cmdline").read_text().replace("\0", " ")} | descendants(child)
    return found


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def all_arrived(summary):
    return summary.held and summary.ending == "finished" and all(r.visited == r.waypoints for r in summary.robots)


def files_under(folder):
    """Without caches, and without following the links in nearfar/."""
    found = (Path(where, name) for where, _, names in os.walk(folder) for name in names)
    return [path for path in found if "__pycache__" not in path.parts]
