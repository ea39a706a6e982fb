"""The poses as CSV."""

import csv
import functools
import itertools
from pathlib import Path

from ..errors import InputError
from ..recording import Recording
from ..verdict.track import recorded_poses
from .cells import as_cell


def export_csv(recording: Recording, path: Path) -> None:
    if path.resolve() in [file.resolve() for file in recording.files]:
        raise InputError(f"{path}: is part of the recording. Choose another --csv.")
    cell_of = functools.cache(as_cell)
    batches = recorded_poses(recording)
    first = next(batches, [])  # a recording that cannot be read is found before the file is touched
    try:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(("t", "robot", "x", "y"))
            for batch in itertools.chain([first], batches):
                writer.writerows((pose.t, cell_of(pose.robot), pose.x, pose.y) for pose in batch)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another --csv.") from None
