"""Text made fit for a terminal."""


def printable(text: str) -> str:
    """With control characters spelt out, since a robot's words could otherwise drive the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def first_few(lines: list[str], most: int) -> list[str]:
    """The first `most`, and a count of the rest."""
    return lines if len(lines) <= most else [*lines[:most], f"... and {len(lines) - most} more."]
