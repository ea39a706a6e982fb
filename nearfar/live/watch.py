"""Shows a coordinator that was started by hand."""

from typing import NoReturn

from ..launch.operator import Operator
from ..launch.run import POLL, Viewer


def watch(operator: Operator, viewer: Viewer) -> NoReturn:
    """Until interrupted, since a coordinator that falls silent may be started again."""
    while True:
        for verb in viewer.orders():
            operator.submit(verb)
        if answers := operator.poll(POLL):
            status = answers[-1]
            viewer.show(status, 0.0 if status.started is None else status.t - status.started)
