"""One HTML file from the sources in web/ and a page's data."""

import base64
import hashlib
import html
import zlib
from collections.abc import Sequence
from importlib import resources
from string import Template

import msgspec
from msgspec import Struct

# Both pages begin with these.
SCENE_SCRIPTS = (
    "dom",
    "geometry",
    "map",
    "line_of_sight",
    "viewport",
    "labels",
    "objectives",
    "communication",
    "scene",
)


def bundle(body: str, scripts: Sequence[str], title: str, data: Struct, **words: str) -> bytes:
    """`scripts` are joined into one module, in order. `words` fill the body's $names, as text.
    The page's own policy lets no other script run, and no request go to another site."""
    script = "\n".join(_source(f"{name}.js") for name in scripts)
    style = _source("style.css")
    page = Template(_source("frame.html")).substitute(
        title=html.escape(title),
        body=Template(_source(f"{body}.html")).substitute(
            {name: html.escape(text) for name, text in (words | {"title": title}).items()}
        ),
        data=base64.b64encode(zlib.compress(msgspec.json.encode(data), 4)).decode(),
        script=script,
        script_hash=source_hash(script),
        style=style,
        style_hash=source_hash(style),
    )
    return page.encode()


def _source(name: str) -> str:
    return (resources.files(__package__) / "web" / name).read_text("utf-8")


def source_hash(text: str) -> str:
    """By which a page's policy allows an inline script or style."""
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
