"""The kinds of value that a scenario's keys take."""

import math
import re
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    TypeAdapter,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)

from ..transport.wire.motion import MAX_COORDINATE, Vector
from .document import Unquoted


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, coerce_numbers_to_str=True
    )

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, data: Any) -> Any:
        """A known key with no value is as if left out."""
        known = {field.alias or name for name, field in cls.model_fields.items()}
        return {k: v for k, v in data.items() if v is not None or k not in known} if isinstance(data, dict) else data


def _plain(text: str) -> str:
    if not text.isprintable() or text != text.strip() or not 0 < len(text.encode()) <= 64:
        raise ValueError("an id is 1 to 64 bytes of printable text, with no space at either end. Rename it.")
    if text[0] in "=+@" or (text[0] == "-" and not re.fullmatch(r"[\w .'-]+", text)):
        raise ValueError("a spreadsheet would run this id as a formula. Start it with a letter or a digit.")
    return text


def section_or(section: type[Section], other: Any) -> WrapValidator:
    """Validate a mapping as `section`, and any other value as `other`. A plain union would give an error for each."""
    plain = TypeAdapter(other)
    return WrapValidator(
        lambda value, _: section.model_validate(value) if isinstance(value, dict) else plain.validate_python(value)
    )


def vector(point: list[float]) -> Vector:
    return point[0], point[1]


def listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def file_or_keys(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


def _parameter(value: Any) -> Any:
    """As plain data, which a recording can hold."""
    if isinstance(value, Unquoted):
        value = value.value()
    if isinstance(value, dict):
        return {str(name): _parameter(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(_parameter, value))
    if isinstance(value, int | float) and not abs(value) < (math.inf if isinstance(value, float) else 2**63):
        raise ValueError("a number is too large, or not finite. Give a smaller one.")
    if not isinstance(value, str | int | float | None):
        raise ValueError(f"a {type(value).__name__} cannot be recorded. Give numbers, text, lists and mappings.")
    return value


Params = Annotated[dict[str, Any], AfterValidator(_parameter)]
_ID_SCHEMA = {"type": ["string", "integer"]}
Name = Annotated[str, AfterValidator(_plain), WithJsonSchema(_ID_SCHEMA)]
Names = Annotated[
    list[Name],
    BeforeValidator(listed),
    PlainSerializer(lambda names: names[0] if len(names) == 1 else names),
    Field(min_length=1),
    WithJsonSchema({"anyOf": [_ID_SCHEMA, {"type": "array", "items": _ID_SCHEMA}]}),
]
Coordinate = Annotated[float, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]
Point = Annotated[list[Coordinate], Field(min_length=2, max_length=2)]
Length = Annotated[float, Field(ge=0.001, le=MAX_COORDINATE)]
Seconds = Annotated[float, Field(ge=0, le=1e6)]
Share = Annotated[float, Field(ge=0, le=1)]
Line = Annotated[str, Field(min_length=1, max_length=1000, pattern=r"^[^\x00-\x1f]*$")]
