"""What a run leaves to read: summary.json and report.html."""

from pathlib import Path

import msgspec

from ..errors import RunError
from ..recording import Recording
from ..transport.processes.drafts import write_whole
from ..verdict.judge import judge
from ..verdict.summary import Summary
from .page import Page


def write_report(folder: Path) -> Summary:
    """Judge the recording in a run's folder, and write its summary and its page."""
    recording = Recording(folder)
    page = Page(recording)
    summary = judge(recording, page.tally, page.watch_window, page.watch_tick)
    figures = msgspec.json.format(msgspec.json.encode(summary)) + b"\n"
    try:
        write_whole({folder / "summary.json": figures, folder / "report.html": page.html(summary)})
    except OSError as error:
        raise RunError(f"{error} Then run `nearfar report`.") from None
    return summary
