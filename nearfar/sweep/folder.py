"""A sweep's folder, and the finished cases that it keeps for resuming."""

import contextlib
import fcntl
import glob
import itertools
import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import msgspec
from msgspec.structs import replace

from ..errors import InputError, RunError
from ..transport.processes.drafts import write_whole
from ..transport.processes.imports import digest_of
from .cases import Case, Sweep
from .outcome import Extras, Outcome

TABLE = "results.csv"
PAGE = "sweep.html"
RESUME = ".sweep"
PLAN = f"{RESUME}/plan"  # the keys of the sweep's cases, one a line
IMPORTS = f"{RESUME}/imports"  # the digest of each of the user's modules that a case imported, by its path
_OF_A_RUN = ("recording", "summary.json", "report.html")


@dataclass(frozen=True)
class SweepFolder:
    path: Path
    extras: Extras

    @property
    def scratch(self) -> Path:
        return self.path / RESUME / "scratch"

    def kept(self, case: Case) -> Outcome | None:
        """The case's saved outcome. None if it is missing or damaged, or lacks an extra, so that it is run again."""
        try:
            saved = msgspec.json.decode((self.path / RESUME / f"{case.key}.json").read_bytes(), type=Outcome)
        except (FileNotFoundError, msgspec.DecodeError):
            return None
        current = {measurement.digest: measurement for measurement in saved.metrics if measurement.is_current}
        digests = [metric.digest for metric in self.extras.metrics]
        if any(digest not in current for digest in digests):
            return None
        if self.extras.keep and not (self.path / case.run / "report.html").exists():
            return None
        return replace(saved, metrics=tuple(current[digest] for digest in digests))

    def keep(self, case: Case, outcome: Outcome) -> None:
        self.write({f"{RESUME}/{case.key}.json": msgspec.json.encode(outcome).decode()})

    def keep_run(self, case: Case, files: dict[str, bytes]) -> None:
        """It takes the place of an earlier one, and only once it is whole."""
        run = self.path / case.run
        draft = self.scratch / run.name
        try:
            shutil.rmtree(draft, ignore_errors=True)
            for name, data in files.items():
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                (draft / name).write_bytes(data)
            shutil.rmtree(run, ignore_errors=True)
            run.parent.mkdir(exist_ok=True)
            draft.rename(run)
        except OSError as error:
            raise RunError(f"{run}: cannot be written ({error.strerror}). Mend that, or leave out --keep.") from None

    def note_imports(self, imported: dict[str, str]) -> None:
        """Save the digests of a case's imports."""
        known = _imports_in(self.path)
        check_imports(imported, known)
        if imported.keys() - known.keys():
            self.write({IMPORTS: msgspec.json.encode(known | imported).decode()})

    def tidy(self) -> None:
        """Delete the scratch files. If no case has finished, delete the plan too, so that the folder is free again."""
        produced = (self.path / TABLE).exists() or any((self.path / RESUME).glob("*.json"))
        shutil.rmtree(self.scratch if produced else self.path / RESUME, ignore_errors=True)

    def write(self, texts: dict[str, str]) -> None:
        """Write these files, by name: either all of them in full, or none."""
        try:
            write_whole({self.path / name: text.encode(errors="backslashreplace") for name, text in texts.items()})
        except OSError as error:
            raise RunError(str(error)) from None


@contextlib.contextmanager
def open_folder(out: Path | None, sweep: Sweep) -> Iterator[SweepFolder]:
    """Lock the sweep's folder. With no `out`, that is the one in runs/ that it used before, or else a new one."""
    plans = Path("runs").glob(f"{glob.escape(sweep.title)}-[0-9]*/{PLAN}")
    used = sorted((plan.parents[1] for plan in plans), key=lambda path: (len(path.name), path.name))
    numbered = (Path("runs") / f"{sweep.title}-{number}" for number in itertools.count(1))
    usable = (path for path in itertools.chain(used, numbered) if not _objection(path, sweep))
    folder = SweepFolder(out or next(usable), sweep.extras)
    with contextlib.ExitStack() as stack:
        try:
            folder.path.mkdir(parents=True, exist_ok=True)
            stack.callback(os.close, lock := os.open(folder.path, os.O_RDONLY))
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if objection := _objection(folder.path, sweep):
                raise InputError(f"{folder.path}: {objection}. Choose another --out.")
            folder.scratch.mkdir(parents=True, exist_ok=True)
        except BlockingIOError:
            raise InputError(
                f"{folder.path}: a sweep is running there. Wait for it, or choose another --out."
            ) from None
        except OSError as error:
            raise InputError(f"{folder.path}: cannot be made ({error.strerror}). Choose another --out.") from None
        stack.callback(folder.tidy)
        folder.write({PLAN: "".join(f"{case.key}\n" for case in sweep.cases)})
        yield folder


def check_imports(imported: dict[str, str], known: dict[str, str]) -> None:
    """Refuse a module that is not the known one, or else not this machine's: a table must not mix two versions."""
    for file, digest in imported.items():
        if digest != (known.get(file) or digest_of(file) or digest):
            raise RunError(
                f"{file}: was edited during the sweep, or a worker has another copy. "
                "Put the same one everywhere, and sweep again."
            )


def _imports_in(path: Path) -> dict[str, str]:
    try:
        return msgspec.json.decode((path / IMPORTS).read_bytes(), type=dict[str, str])
    except (FileNotFoundError, msgspec.DecodeError):
        return {}


def _objection(path: Path, sweep: Sweep) -> str:
    """Why the sweep cannot use this folder, or nothing. It must have every case planned there, so no row is lost."""
    if (path / PLAN).is_file():
        if edited := [file for file, digest in _imports_in(path).items() if digest_of(file) != digest]:
            return (
                f"holds another sweep: {edited[0]}, which a controller or a filter imported, has changed or is not here"
            )
        if set((path / PLAN).read_text(errors="replace").split()) <= {case.key for case in sweep.cases}:
            return ""
        return "holds another sweep: the scenario, its files, the varied values or nearfar itself differ"
    if path.is_file() or any((path / name).exists() for name in (TABLE, PAGE, *_OF_A_RUN)):
        return "holds a run, or files that a sweep would overwrite"
    return ""
