"""Markdown tables, a row at a time."""


def header(*cells):
    row(*cells)
    print("|" + "---|" * len(cells))


def row(*cells):
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )
