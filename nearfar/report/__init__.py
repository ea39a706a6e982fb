"""What a run leaves to read: summary.json and report.html."""

from pathlib import Path

import msgspec

from ..errors import RunError
from ..recording import Recording
from ..verdict import Summary, judge


def write_report(folder: Path) -> Summary:
    """Judge the recording in a run's folder, and write its summary and its page."""
    summary = judge(Recording(folder))
    try:
        (folder / "summary.json").write_bytes(msgspec.json.format(msgspec.json.encode(summary)) + b"\n")
    except OSError as error:
        raise RunError(
            f"{folder}: cannot be written ({error.strerror}). Free some space, then run `nearfar report`."
        ) from None
    return summary
