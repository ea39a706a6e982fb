"""The `nearfar` command. Next to nothing is imported until Ctrl-C and errors can be caught."""

from collections.abc import Sequence

INTERRUPTED = 130  # the exit status


def main(argv: Sequence[str] | None = None) -> int:
    def command() -> int:
        from .dispatch import dispatch

        return dispatch(argv)

    try:
        from ..transport.crash import status_of

        return status_of(command)
    except KeyboardInterrupt:
        return INTERRUPTED
