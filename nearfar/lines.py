"""Lines of text for the terminal."""

import sys
from collections.abc import Iterable


def printable(text: str) -> str:
    """Escape control characters, so that text from a robot cannot send commands to the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def first_few(lines: list[str], most: int) -> list[str]:
    """Keep the first `most` lines, and add one that counts the rest."""
    return lines if len(lines) <= most else [*lines[:most], f"... and {len(lines) - most} more."]


def counted(number: int, noun: str) -> str:
    """As in "1 robot" and "2 robots"."""
    return f"{number} {noun}" + ("" if number == 1 else "es" if noun.endswith("s") else "s")


def warn(lines: Iterable[str]) -> None:
    for line in lines:
        print(f"warning: {line}", file=sys.stderr)
