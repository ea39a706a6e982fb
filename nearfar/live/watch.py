"""Shows a coordinator that was started by hand."""

import sys
import time
from typing import NoReturn

from ..launch.operator import Operator
from ..launch.run import POLL, Viewer

UNANSWERED = 3.0  # s of silence after which the terminal is told why


def watch(operator: Operator, viewer: Viewer) -> NoReturn:
    """Until interrupted, since a coordinator that falls silent may be started again."""
    heard = time.monotonic()
    told = ""
    while True:
        for verb in viewer.orders():
            operator.submit(verb)
        if answers := operator.poll(POLL):
            status = answers[-1]
            viewer.show(status, 0.0 if status.started is None else status.t - status.started)
            heard = time.monotonic()
            if told:
                told = ""
                print(f"hears the coordinator at {operator.endpoint.address}", file=sys.stderr)
        elif time.monotonic() > heard + UNANSWERED and operator.problem != told:
            told = operator.problem
            print(told, file=sys.stderr)
