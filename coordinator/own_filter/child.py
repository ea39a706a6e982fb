"""The process in which the user's filter runs. Its argument is the descriptor of a socket to the coordinator."""

import socket
import sys
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import msgspec
import numpy as np

from ...transport.processes.imports import IMPORTED, OwnImports
from ...transport.processes.user_code import describe, load_function
from ...transport.wire.motion import Vector
from ..config import OwnFilter
from .messages import Question, Reply

MOST_CHARACTERS = 400  # of a fault's text
LARGEST = 1e6  # m/s². Over a thousand times any acceleration limit, so a larger answer is taken for a bug.


class Filter:
    """Replies to each of the coordinator's lines."""

    def __init__(self, own: OwnFilter) -> None:
        self._own = own
        self._imports = OwnImports()

    def load(self) -> Reply:
        def run_file() -> None:
            own = self._own
            self._function = load_function("nearfar_filter", own.file, own.source, own.function)

        return self._attempt(run_file)

    def call(self, question: Question) -> Reply:
        fields = msgspec.structs.asdict(question)
        fields |= {name: np.array(value, float) for name, value in fields.items() if isinstance(value, list)}
        team = SimpleNamespace(**fields, params=self._own.params)
        return self._attempt(lambda: _accelerations(self._function(team), question.ids))

    def _attempt(self, work: Callable[[], list[Vector] | None]) -> Reply:
        imported: dict[str, str] = {}
        IMPORTED.set(imported)
        try:
            with self._imports.in_place():
                return Reply(accelerations=work(), imported=imported)
        except BaseException as error:  # sys.exit() in a filter is a fault like any other
            text = describe(error, self._own.file)[: len(self._own.file) + MOST_CHARACTERS]
            return Reply(fault="".join(c if c.isprintable() else " " for c in text), imported=imported)


def _accelerations(returned: Any, ids: tuple[str, ...]) -> list[Vector]:
    mend = f"return accelerations of shape ({len(ids)}, 2)"
    try:
        u = np.asarray(returned).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise TypeError(f"returned {returned!r:.60}; {mend}") from None
    if u.shape != (len(ids), 2):
        raise ValueError(f"returned the shape {u.shape}; {mend}")
    for row in np.flatnonzero(~(np.abs(u) <= LARGEST).all(axis=1)):
        found = "NaN" if np.isnan(u[row]).any() else f"{np.abs(u[row]).max():g} m/s²"
        raise ValueError(f"returned {found} for robot {ids[row]}; return numbers within ±{LARGEST:g}")
    return list(map(tuple, u.tolist()))


def main(link: socket.socket) -> None:
    def send(reply: Reply) -> None:
        link.sendall(msgspec.json.encode(reply) + b"\n")

    lines = link.makefile("rb")
    own = Filter(msgspec.json.decode(lines.readline(), type=OwnFilter))
    send(own.load())
    for line in lines:
        send(own.call(msgspec.json.decode(line, type=Question)))


if __name__ == "__main__":
    main(socket.socket(fileno=int(sys.argv[1])))
