"""Lines of text for the terminal."""

import sys
import textwrap
from collections.abc import Iterable, Sequence


def printable(text: str) -> str:
    """Escape control characters, so that text from a robot cannot send commands to the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def first_few(lines: list[str], most: int) -> list[str]:
    """Keep the first `most` lines, and add one that counts the rest."""
    return lines if len(lines) <= most else [*lines[:most], f"... and {len(lines) - most} more."]


def counted(number: int, noun: str) -> str:
    """As in "1 robot" and "2 robots"."""
    return f"{number} {noun}" + ("" if number == 1 else "es" if noun.endswith("s") else "s")


def robots_named(names: Sequence[str], width: int = sys.maxsize) -> str:
    """As in "robot 1" and "robots 1, 2". A list of names that is longer than `width` is cut short."""
    return f"robot{'s' * (len(names) > 1)} {textwrap.shorten(', '.join(names), width)}"


def warn(lines: Iterable[str]) -> None:
    for line in lines:
        print(f"warning: {line}", file=sys.stderr)
