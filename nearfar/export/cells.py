"""Values as the cells of a CSV file that a spreadsheet may open."""

import re


def as_cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and re.match(r"\s*[-=+@]", value) and not re.fullmatch(r"-[\d.]+", value):
        return f"'{value}"  # or a spreadsheet would take it for a formula
    return value
