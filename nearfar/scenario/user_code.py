"""The Python file of a controller, a filter or a metric. It is read and parsed here, and run only later."""

import ast
import contextlib
import importlib.util
from pathlib import Path

from ..errors import InputError
from ..topologies.text import decode, read_bytes
from .document import Document, Key

MAX_SCRIPT_BYTES = 1 << 20


def read_source(document: Document, key: Key, file: str, function: str) -> tuple[str, str]:
    """The file's path and its text. `key` is that of the section that names it."""
    path = document.path(file)
    try:
        source = _text_of(path)
        tree = ast.parse(source, str(path))
    except InputError as error:
        document.fail((*key, "file"), str(error))
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        line = getattr(error, "lineno", None) or 1
        document.fail((*key, "file"), f"{path}:{line}: {getattr(error, 'msg', error)}. Mend it.")
    named = {getattr(node, part, None) for node in ast.walk(tree) for part in ("name", "asname", "id")}
    if not named & {function, "*"}:
        document.fail(key, f"{path} has no function `{function}`. Define it, or name another.")
    return str(path), source


def _text_of(path: Path) -> str:
    """Python's own decoding honours a coding line. But it knows no UTF-16, and its errors name no line."""
    data = read_bytes(path, MAX_SCRIPT_BYTES)
    if b"\0" not in data:
        with contextlib.suppress(SyntaxError, UnicodeError):
            return importlib.util.decode_source(data)
    return decode(data, path)
