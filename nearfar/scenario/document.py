"""YAML and JSON as people type it, with the line of every value.

Scalars stay text until the schema says what they are, so `01` and `no` are ids and `1e-2` is a
number, none of which YAML 1.1 would give.
"""

import contextlib
import itertools
import json
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

import yaml

from ..errors import InputError
from ..topologies.text import NOT_UTF8, UNDECODED, decode_leniently, expand_home, read_bytes

MAX_BYTES = 8 << 20
MAX_DEPTH = 20
MAX_VALUES = 1_000_000  # with every alias counted as a copy
MAX_CHARACTERS = 64_000_000  # that aliases repeat; room for several long paths on each robot of the largest team

Key = tuple[str | int, ...]
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_DOUBLE_QUOTED = re.compile(r'"[^"\\\n]*(?:\\.[^"\\\n]*)*"?')
_ESCAPE = re.compile(r"(\\u[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2})|\\.")
_GRAPH_NUMBER = re.compile(r"[ \t]+#\d+[ \t]*(?:$|[,)}\]]|(?:and|or)\b)", re.MULTILINE)  # that YAML takes for a comment
_COMMA = "YAML ends this text at its first comma, since it stands in {} or []. Put it in quotes."
_STAR = "YAML takes this * for an alias. Put the whole rule in quotes, as in 'all(* in dock)'."


class Unquoted(str):
    """A number, true or false, as it was typed without quotes. Where the schema names no type, it is not text."""

    PATTERN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|true|false|True|False", re.ASCII)

    def value(self) -> bool | int | float:
        if self.isalpha():
            return self.lower() == "true"
        return int(self) if self.lstrip("+-").isdecimal() else float(self)


@dataclass
class Document:
    name: str
    folder: Path
    data: Any
    places: dict[Key, str] = field(default_factory=dict)
    guesses: list[str] = field(default_factory=list)  # warnings about files that could be read in two ways

    def place(self, key: Sequence[str | int]) -> str:
        """Where this key, or else its nearest parent, was given: `file:line`, or the flag that set it."""
        found = (self.places.get(tuple(key[:n])) for n in range(len(key), 0, -1))
        return next(filter(None, found), self.name)

    def fail(self, key: Sequence[str | int], message: str) -> NoReturn:
        raise InputError(f"{self.place(key)}: {message}")

    @contextlib.contextmanager
    def blame(self, key: Sequence[str | int], prefix: str = "") -> Iterator[None]:
        """Put this key's place before the message of any InputError that the block raises."""
        try:
            yield
        except InputError as error:
            self.fail(key, f"{prefix}{error}")

    def path(self, file: str) -> Path:
        """The path of a file that the document names: relative to its folder, unless it starts with `~` or `/`."""
        return self.folder / expand_home(file)

    def override(self, setting: str) -> None:
        """Apply `dotted.key=value`. A number in the key counts list entries from 0, and `null` removes the key."""
        dotted, equals, text = setting.partition("=")
        place = f"--set {setting}"
        if not (equals and dotted.strip()):
            raise InputError(f"{place}: is not a setting. Write it as key=value, as in network.loss=0.3.")
        self.assign(dotted.strip(), read_value(text, place), place)

    def assign(self, dotted: str, value: Any, place: str) -> None:
        key: Key = ()
        holder = self.data
        parts = dotted.split(".")
        if re.match(r"communication\.\D", dotted) and isinstance(holder.get("communication"), str | list):
            holder["communication"] = {"graph": holder["communication"]}  # which it is short for
        for part in parts:
            if isinstance(holder, list) and part.isdecimal() and int(part) < len(holder):
                key += (int(part),)
            elif isinstance(holder, dict):
                key += (part,)
                if len(key) < len(parts) and holder.get(part) is None:
                    holder[part] = {}
                    self.places[key] = place
            else:
                name = ".".join(map(str, key))
                if isinstance(holder, list):
                    raise InputError(f"{place}: {name} has {len(holder)} entries, counted from 0. Check the key.")
                mend = f"Check the key, or set all of it, as in {name}={{key: value}}."
                raise InputError(f"{place}: {name} is `{holder!s:.60}`, which has no keys. {mend}")
            if len(key) < len(parts):
                holder = holder[key[-1]]
        # A null for an absent key is kept, so that a misspelt key is still refused. Among `params`, it is a value.
        if value is None and isinstance(holder, dict) and key[-1] in holder and "params" not in key[:-1]:
            del holder[key[-1]]
        else:
            holder[key[-1]] = value
        self.places = {k: p for k, p in self.places.items() if k[: len(key)] != key} | {key: place}


def read_document(path: Path) -> Document:
    text, undecoded = decode_leniently(read_bytes(path, MAX_BYTES), path)
    builder = _Builder(text, lambda line: f"{path}:{line}", undecoded)
    data = builder.build()
    if not isinstance(data, dict):
        found = "is empty" if data is None else "is not a list of keys and values"
        raise InputError(f"{path}:1: {found}. Write `key: value` lines, with a space after each colon.")
    guesses = [f"{place}: {cause}" for place, cause in builder.comments]
    return Document(name=str(path), folder=path.resolve().parent, data=data, places=builder.places, guesses=guesses)


def plain_copy(value: Any) -> Any:
    """Python's data as a file would give it: arrays and tuples as lists, paths as text, and no part shared."""
    if hasattr(value, "tolist"):  # numpy's arrays and scalars
        value = value.tolist()
    if isinstance(value, Mapping):
        return {name: plain_copy(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain_copy, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def read_value(text: str, place: str) -> Any:
    """A value that was typed after a flag."""
    with contextlib.suppress(UnicodeError):  # under an ASCII locale, Python leaves other bytes undecoded
        text = text.encode(errors="surrogateescape").decode()
    builder = _Builder(text, lambda _: place)
    value = builder.build()
    builder.refuse_comments()
    return value


def _open_brackets(event: Any) -> int:
    """How many more round brackets an unquoted text opens than it closes."""
    plain = isinstance(event, yaml.ScalarEvent) and not event.style
    return int(event.value.count("(") - event.value.count(")")) if plain else 0


def _without_surrogates(text: str) -> str:
    """JSON escapes a character past U+FFFF, such as an emoji, as two UTF-16 surrogates. YAML takes only one escape."""

    def joined(escape: re.Match[str]) -> str:
        return "\\U{:08x}".format(ord(json.loads(f'"{escape[1]}"'))) if escape[1] else escape[0]

    return _DOUBLE_QUOTED.sub(lambda quoted: _ESCAPE.sub(joined, quoted[0]), text) if "\\u" in text else text


class _Builder:
    def __init__(self, text: str, place: Callable[[int], str], undecoded: bool = False) -> None:
        text = _without_surrogates(text)
        # Tabs mean nothing in JSON, and a no-break space comes with text copied from a page.
        self.text = (text.replace("\t", " ") if text.lstrip().startswith("{") else text).replace("\xa0", " ")
        self.place = place
        self.undecoded = undecoded  # some of it is in a legacy code page, which does no harm in a comment
        self.values = 0
        self.characters = 0
        self.places: dict[Key, str] = {}
        self.anchors: dict[str, Any] = {}
        self.cut: Any = None  # the last value, if a comma may have cut it short
        self.comments: list[tuple[str, str]] = []  # the place of each that may be meant as text, and what to say

    def build(self) -> Any:
        self.events: Iterator[Any] = yaml.parse(self.text, _Loader)
        roots = []
        try:
            for event in self.events:
                if isinstance(event, yaml.NodeEvent) and (value := self.value(event, ())) is not None:
                    roots.append(value)
                    if len(roots) > 1:
                        self.fail(event, "a second document begins. Keep one in each file.")
        except yaml.MarkedYAMLError as error:
            # An unclosed bracket or quote shows up on a later line than the one to mend.
            unclosed = "flow" in (error.context or "") or "scanning" in (error.context or "")
            mark = (unclosed and error.context_mark) or error.problem_mark
            line = mark.line if mark else 0
            tabbed = [n for n, text in enumerate(self.text.split("\n")) if re.match(r" *\t\s*[^\s#]", text)]
            if tabbed:
                raise InputError(f"{self.place(tabbed[0] + 1)}: is indented with a tab. Use spaces.") from None
            self.refuse_comments()
            self.refuse_cut()
            if "alias" in (error.context or ""):
                raise InputError(f"{self.place(line + 1)}: {_STAR}") from None
            raise InputError(
                f"{self.place(line + 1)}: is not valid YAML ({error.problem}). "
                "Check its indentation, brackets and quotes."
            ) from None
        except (yaml.YAMLError, UnicodeError):
            odd = re.search(r"[^\t\n -~\x85\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]", self.text)
            line = self.text.count("\n", 0, odd.start() if odd else 0) + 1
            raise InputError(f"{self.place(line)}: holds a control character. Save it as plain text.") from None
        return roots[0] if roots else None

    def fail(self, event: Any, message: str) -> NoReturn:
        raise InputError(f"{self.place(event.start_mark.line + 1)}: {message}")

    def refuse_comments(self) -> None:
        for place, cause in self.comments:
            raise InputError(f"{place}: {cause}.") from None

    def refuse_cut(self) -> None:
        if self.cut:
            self.fail(self.cut, f"`{self.cut.value:.60}` has a bracket that is not closed. {_COMMA}")

    def note_graph_number(self, event: Any) -> None:
        if event.style or not _GRAPH_NUMBER.match(self.text, event.end_mark.index):
            return
        if file := re.search(r"[\w-]+\.[a-zA-Z]\w*$", event.value[-60:]):
            cause = f"YAML takes the # after {file[0]} for a comment. To pick a graph, remove the space before it"
            self.comments.append((self.place(event.end_mark.line + 1), cause))

    def count(self, event: Any, depth: int) -> None:
        self.values += 1
        if depth > MAX_DEPTH:
            self.fail(event, f"nests deeper than the limit of {MAX_DEPTH}. Check the brackets.")
        if self.values > MAX_VALUES:
            self.fail(event, f"has more than the limit of {MAX_VALUES} values, aliases included. Use fewer.")

    def value(self, event: Any, key: Key) -> Any:
        self.count(event, len(key))
        self.places.setdefault(key, self.place(event.start_mark.line + 1))
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                self.fail(event, f"*{event.anchor} has no anchor above it. Add &{event.anchor}, or quote the text.")
            return self.copy(self.anchors[event.anchor], event, len(key))
        if event.tag and "python/" in event.tag:
            self.fail(event, "holds a Python object. Write plain lists and numbers, as yaml.safe_dump does.")
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in ("", "~", "null") else self.text_of(event)
            if value and not event.style and Unquoted.PATTERN.fullmatch(value):
                value = Unquoted(value)
            if not key or key[0] in ("connectivity", "objectives", "sweep"):
                self.note_graph_number(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(key, bool(event.flow_style))
        else:
            value = self.mapping(key, bool(event.flow_style))
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def text_of(self, event: Any) -> str:
        if self.undecoded and UNDECODED in event.value:
            self.fail(event, f"{event.value!r:.40} {NOT_UTF8}")
        return str(event.value)

    def copy(self, value: Any, event: Any, depth: int) -> Any:
        self.count(event, depth)
        self.characters += sum(map(len, value)) if isinstance(value, dict) else len(value or "")
        if self.characters > MAX_CHARACTERS:
            self.fail(event, f"aliases repeat more than the limit of {MAX_CHARACTERS:,} characters. Use fewer.")
        if isinstance(value, dict):
            return {name: self.copy(item, event, depth + 1) for name, item in value.items()}
        return [self.copy(item, event, depth + 1) for item in value] if isinstance(value, list) else value

    def sequence(self, key: Key, flow: bool) -> list[Any]:
        items: list[Any] = []
        events = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            if flow and (brackets := _open_brackets(event)):
                if brackets < 0:
                    self.refuse_cut()
                self.cut = self.cut or event
            events.append(event)
            items.append(self.value(event, (*key, len(items))))
        self.cut = None
        if len(items) == 3 and all(isinstance(item, str) and re.fullmatch(r"[-+]?\d+", item) for item in items):
            tight = [b.start_mark.index - a.end_mark.index == 1 for a, b in itertools.pairwise(events)]
            if key[-1:] == ("start",) and sum(tight) == 1:
                self.fail(
                    events[0], "start seems to have a decimal comma. Write 0.5, not 0,5, and a space after each comma."
                )
        return items

    def mapping(self, key: Key, flow: bool) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                self.refuse_cut()
                self.fail(event, "a key is not plain text. Check the brackets and colons.")
            name = self.text_of(event)
            if name in entries:
                self.fail(event, f"{name} is given twice, first at {self.places[(*key, name)]}. Keep one.")
            self.places[(*key, name)] = self.place(event.start_mark.line + 1)  # type: ignore[union-attr]
            value = self.value(given := next(self.events), (*key, name))
            if value is None:  # what a comma cuts off becomes a key with no value
                self.refuse_cut()
            self.cut = given if flow and _open_brackets(given) > 0 else None
            if name != "<<":
                entries[name] = value
                continue
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    self.fail(event, "<< merges only keys and values. Point it at an anchored mapping.")
                merged = source | merged
        self.cut = None
        return merged | entries
