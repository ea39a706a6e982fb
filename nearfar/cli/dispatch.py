"""From the arguments to a subcommand, and from a foreseen error to its exit status. Each subcommand is the
function of its name, and imports only what it needs, so that `--help` and `stop` answer at once."""

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence

from ..errors import InputError, NearfarError
from ..transport.crash import is_foreseen, say
from . import lab, orders, runs, scenarios
from .parser import make_parser

_BAD_PATH = (FileExistsError, FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError)


def dispatch(argv: Sequence[str] | None) -> int:
    arguments = make_parser().parse_args(argv)
    # The matrices are small, so more threads only wait on each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a notebook's is not
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    gc.set_threshold(50_000)  # messages make no cycles, and each pass walks the compiler's many objects
    atexit.register(gc.freeze)  # or Python walks them several times more as it ends
    try:
        module = next(module for module in (scenarios, runs, lab, orders) if hasattr(module, arguments.command))
        return int(getattr(module, arguments.command)(arguments) or 0)
    except NearfarError as error:
        say(error)
        return error.status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except OSError as error:
        if not is_foreseen(error):
            raise
        say(f"{error.filename}: {error.strerror}. Check the path and its permissions." if error.filename else error)
        return (InputError if isinstance(error, _BAD_PATH) else NearfarError).status
