"""What a sweep varies, from the scenario's `sweep` key and from flags."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import InputError
from ..scenario.document import Document, Unquoted, read_value
from ..scenario.schema import FilterKeys, SweepKeys
from ..topologies.files import read_graphs

RULE = "connectivity.rule"
COMMUNICATION = "communication.graph"
# A quote opens only where a word could begin, so that an apostrophe is a letter.
_PIECES = re.compile(r"""(?<!\w)(?:"(?:\\.|[^"\\])*"|'[^']*')|.""", re.DOTALL)
_WORD = re.compile(r"(?!null$|---|\.\.\.)-?[\w.+/][\w.+/-]*")


@dataclass(frozen=True)
class Choice:
    label: str
    value: Any
    place: str  # where it was typed


def axes_of(
    document: Document, keys: SweepKeys, settings: Sequence[str], vary: Sequence[str], graphs: Sequence[Choice]
) -> dict[str, list[Choice]]:
    """The values to try, by dotted key. A flag replaces the file's values for the same key, and `--set` fixes one.
    `graphs` are from `graph_choices`."""
    fixed = [setting.partition("=")[0].strip() for setting in settings]
    stored = {
        key: [_choice(key, value, document.place(["sweep", "vary", key, n])) for n, value in enumerate(values)]
        for key, values in keys.vary.items()
        if key not in fixed
    }
    typed: dict[str, list[Choice]] = {_graph_key(document): list(graphs)} if graphs else {}
    for flag in vary:
        key, equals, text = (part.strip() for part in flag.partition("="))
        place = f"--vary {flag}"
        values = list(_split(text))
        if not (key and equals and all(values)):
            raise InputError(f"{place}: a key or a value is missing. Write it as in network.loss=0,0.1,0.3.")
        typed.setdefault(key, []).extend(_choice(key, read_value(value, place), place) for value in values)

    axes = stored | typed
    for key, choices in axes.items():
        _check(key, choices, [*fixed, *(other for other in axes if other != key)])
    return axes


def spell(value: Any, nested: bool = False) -> str:
    """One line of YAML that `--set` reads as this value."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{spell(key, True)}: {spell(item, True)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(spell(item, True) for item in value) + "]"
    if value is None:
        return "null"
    first, *rest = re.split("[ (),]", value)
    plain = _WORD.fullmatch(value if nested else first) and not re.search(r"[:#]", "".join(rest))
    number_like = Unquoted.PATTERN.fullmatch(value) and not isinstance(value, Unquoted)  # `params` tell the two apart
    if plain and not number_like and value.isprintable() and value == value.strip():
        return str(value)
    return '"' + "".join(json.dumps(c)[1:-1] if c in '"\\' else _visible(c) for c in value) + '"'


def _visible(character: str) -> str:
    return character if character.isprintable() else f"\\U{ord(character):08x}"


def _choice(key: str, value: Any, place: str) -> Choice:
    label = str(value) if isinstance(value, str) and value.isprintable() else spell(value)
    return Choice(label=(key == "filter" and _own_filter_label(value)) or label, value=value, place=place)


def _own_filter_label(value: Any) -> str:
    """As in `mine.py:safe (bare) {gain: 2}`. Empty for any other value."""
    try:
        keys = FilterKeys.model_validate(value)
    except ValidationError:  # a name; or a mistake, which is told when its case is checked
        return ""
    label = f"{spell(keys.file)}:{spell(keys.function)} ({'guarded' if keys.guard else 'bare'})"
    return f"{label} {spell(value['params'])}" if keys.params else label


def _graph_key(document: Document) -> str:
    """The key that graph files are tried as: the rule, unless the scenario has `communication` and no rule."""
    links = document.data.get("connectivity")
    has_rule = links.get("rule") or links.get("graphs") if isinstance(links, dict) else links
    return RULE if has_rule or document.data.get("communication") is None else COMMUNICATION


def graph_choices(document: Document, whole: Sequence[Path], each: Sequence[Path]) -> list[Choice]:
    """A value for each `--graphs` file, and for each graph of an `--each-graph` file."""
    choices = [_graph(file, document, f"--graphs {file}") for file in whole]
    for file in each:
        rule = _graph(file, document, f"--each-graph {file}")
        for number in range(1, len(read_graphs(file)) + 1):
            choices.append(Choice(label=f"{rule.label}#{number}", value=f"{rule.value}#{number}", place=rule.place))
    return choices


def _graph(file: Path, document: Document, place: str) -> Choice:
    """A file as a value. Its path is relative to the working folder, and a value's to the scenario."""
    links = document.data.get("connectivity")
    if isinstance(links, dict) and links.get("graphs"):
        raise InputError(f"{place}: the scenario's connectivity.graphs would hold too. Add --set connectivity.graphs=")
    path = os.path.relpath(file.parent.resolve() / file.name, document.folder)
    if _graph_key(document) == COMMUNICATION:
        return Choice(label=str(file), value=path, place=place)
    if '"' in path or not f"{file}{path}".isprintable():
        raise InputError(f"{place}: a rule cannot name a path with a double quote or a control character. Rename it.")
    return Choice(
        label=str(file), value=path if re.fullmatch(r"(\.\./)*(\w+/)*\w+\.\w+", path) else f'"{path}"', place=place
    )


def _split(text: str) -> Iterator[str]:
    """Split at each comma that is outside brackets and quotes."""
    depth = 0
    start = 0
    for piece in _PIECES.finditer(text):
        depth += (piece[0] in "([{") - (piece[0] in ")]}")
        if piece[0] == "," and depth <= 0:
            yield text[start : piece.start()].strip()
            start = piece.end()
    yield text[start:].strip()


def _check(key: str, choices: Sequence[Choice], other_keys: Sequence[str]) -> None:
    place = choices[0].place
    section = key.split(".")[0]
    if section == "seed":
        raise InputError(f"{place}: seeds are counted, not listed. Use --seeds N, and --set seed=FIRST.")
    if section == "sweep":
        raise InputError(f"{place}: a sweep cannot vary itself. Name a key of the scenario.")
    for other in other_keys:
        if f"{other}.".startswith(f"{key}."):
            raise InputError(f"{place}: varying {key} would undo what is given for {other}. Keep one of them.")
    for choice in choices[:-1]:
        if choice.label == choice.value and choice.label.count("(") > choice.label.count(")"):
            raise InputError(f"{choice.place}: `{choice.label}` is cut at a comma. Put the whole value in quotes.")
    seen = set()
    for choice in choices:
        if choice.label in seen:
            mend = "A decimal comma? Write 0.5, not 0,5." if choice.label.isdecimal() else "Keep one."
            raise InputError(f"{choice.place}: {key} is given the value {choice.label} twice. {mend}")
        seen.add(choice.label)
