"""What a run leaves to read: summary.json and report.html."""

from pathlib import Path

import msgspec

from ..errors import RunError
from ..recording import Recording
from ..verdict.judge import judge
from ..verdict.summary import Summary
from .page import Page


def write_report(folder: Path) -> Summary:
    """Judge the recording in a run's folder, and write its summary and its page."""
    recording = Recording(folder)
    page = Page(recording.mission)
    summary = judge(recording, page.watch_block, page.watch_tick)
    try:
        (folder / "summary.json").write_bytes(msgspec.json.format(msgspec.json.encode(summary)) + b"\n")
        (folder / "report.html").write_bytes(page.html(summary))
    except OSError as error:
        raise RunError(
            f"{folder}: cannot be written ({error.strerror}). Free some space, then run `nearfar report`."
        ) from None
    return summary
