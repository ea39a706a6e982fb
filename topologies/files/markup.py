"""GraphML and GEXF, streamed through a parser that refuses every entity and outside reference."""

import re
from typing import NamedTuple
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from .topology import Builder, quote

# The declaration has been honoured already. A DOCTYPE that only names a DTD, as yFiles writes, is
# cut out too: with it in place, expat would silently drop unknown entities from ids.
_PROLOGUE = re.compile(r"\s*+(<\?xml\s[^>]*+>)?(?>(\s+|<!--.*?-->)*)(<!DOCTYPE[^>\[]*+>)?", re.DOTALL)
_CHUNK = 1 << 20  # characters fed at a time
_RANKS = {"name": 1, "drawn": 2, "label": 3}  # of the places where GraphML keeps a node's label; the highest wins


class _Label(NamedTuple):
    depth: int  # of its element
    rank: int
    pieces: list[str]  # of its text


class _Edge(NamedTuple):
    depth: int  # of its element
    a: str
    b: str
    defaults: dict[str, str]  # of the wanted attributes, for those that it has given no value so far


class _Reader(ContentHandler):
    """What the two formats share: nested `graph`, `node` and `edge` elements."""

    root: str

    def __init__(self, out: Builder) -> None:
        super().__init__()
        self.out = out
        self.parser = create_parser(forbid_dtd=True)
        self.tags: list[str] = []
        self.nodes: list[str] = []
        self.keys: dict[str, str] = {}  # attribute names by id: GraphML's of every kind, and GEXF's of edges
        self.edge: _Edge | None = None  # the one being read
        self.directed = False  # the edges of the present graph, unless they say otherwise
        self.declared = ""  # the edge attribute whose declaration is being read
        self.defaults: dict[str, str] = {}  # of the edge attributes that are wanted
        self.value: list[str] | None = None  # the pieces of a default, or of an edge's <data>, that is being read

    def read(self, text: str) -> None:
        prologue = _PROLOGUE.match(text)
        start = prologue.end() if prologue else 0
        self.parser.setContentHandler(self)
        try:
            self.parser.feed(b" " + b"\n" * text.count("\n", 0, start))
            for offset in range(start, len(text), _CHUNK):
                self.parser.feed(text[offset : offset + _CHUNK].encode(errors="replace"))
            self.parser.close()
        except SAXParseException as error:
            mend = "Correct it (& is written &amp;), or export the graph again."
            self.out.fail(f"the XML is damaged: {error.getMessage()}. {mend}", error.getLineNumber())
        except DefusedXmlException:
            mend = "Remove it, and write out any entity."
            self.out.fail(f"the DOCTYPE has declarations, which are never resolved. {mend}", self.line())

    def line(self) -> int:
        return self.parser.getLineNumber() or 1

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        out = self.out
        tag = name.rpartition(":")[2]
        out.line = self.line()
        out.check_size(depth=len(self.tags) + 1)
        if not self.tags and tag != self.root:
            out.fail(f"the root element is {quote(tag)}, not {self.root}. Export it as GraphML or GEXF.")
        if tag in ("locator", "include") and "data" not in self.tags:
            out.fail(f"<{tag}> refers to another file, which is never opened. Put its content here.")
        if tag == "graph" and len(self.tags) == 1:
            out.begin(attrs.get("id", ""))
            self.directed = "directed" in (attrs.get("edgedefault"), attrs.get("defaultedgetype"))
        elif tag in ("node", "edge", "hyperedge") and "data" not in self.tags:
            self.item(tag, attrs)
        elif tag == "key":
            self.keys[attrs.get("id", "")] = attrs.get("attr.name", "").lower()
            of_edges = attrs.get("for", "all") in ("edge", "all")
            self.declared = attrs.get("attr.name", attrs.get("id", "")) if of_edges else ""
        elif tag == "default" and self.declared:
            self.value = []
        if [*self.tags, tag][1:2] == ["graph"]:
            self.open(tag, attrs)
        self.tags.append(tag)

    def item(self, tag: str, attrs: AttributesImpl) -> None:
        out = self.out
        if self.tags[1:2] != ["graph"]:
            out.fail(f"<{tag}> stands outside <graph>. Move it inside.")
        if tag == "node":
            if self.nodes:
                out.group(self.nodes[-1])
            self.nodes.append(attrs.get("id", "").strip())
            out.declare(self.nodes[-1], attrs.get("label", ""))
        elif tag == "edge" and "source" in attrs and "target" in attrs:
            self.edge = _Edge(len(self.tags), attrs["source"].strip(), attrs["target"].strip(), dict(self.defaults))
            own = attrs.get("directed") or attrs.get("type")
            out.edge(self.edge.a, self.edge.b, own in ("true", "directed") if own else self.directed)
        else:
            out.fail(f"<{tag}> lacks a source or a target. Write it as an <edge> with both.")

    def open(self, tag: str, attrs: AttributesImpl) -> None:
        """Read what an element of a graph means in one of the two formats."""

    def describe(self, name: str, text: str) -> None:
        if self.edge and text.strip():
            self.edge.defaults.pop(name.lower(), None)
            self.out.describe(self.edge.a, self.edge.b, {name: text})

    def characters(self, content: str) -> None:
        if self.value is not None:
            self.value.append(content)

    def endElement(self, name: str) -> None:
        tag = self.tags.pop()
        if tag == "node" and "data" not in self.tags:
            self.nodes.pop()
        elif self.edge and len(self.tags) == self.edge.depth:
            if self.edge.defaults:
                self.out.describe(self.edge.a, self.edge.b, self.edge.defaults)
            self.edge = None
        elif tag == "default" and self.value is not None:
            self.defaults |= self.out.select({self.declared: "".join(self.value)})
            self.value = None


class _GraphML(_Reader):
    root = "graphml"

    def __init__(self, out: Builder) -> None:
        super().__init__(out)
        self.ranks: dict[str, int] = {}  # of the label that each open node has so far
        self.label: _Label | None = None  # the one being read
        self.attribute = ""  # the name of the edge's <data> that is being read

    def open(self, tag: str, attrs: AttributesImpl) -> None:
        key = attrs.get("key", "") if tag == "data" else ""
        meaning = self.keys.get(key) or key
        if key and self.tags[-1] == "edge":
            self.attribute = meaning
            self.value = []
        if meaning == "weight" and self.tags[-1] == "edge":
            self.out.weighted()
        if not self.nodes or "edge" in self.tags or self.label:
            return
        if tag == "node":
            self.ranks[self.nodes[-1]] = 0
        elif tag == "graph":
            self.out.group(self.nodes[-1])
        elif tag in ("NodeLabel", "Label.Text") or (tag == "Label" and "Text" in attrs):
            self.label = _Label(depth=len(self.tags), rank=_RANKS["drawn"], pieces=[attrs.get("Text", "")])
        elif meaning in ("label", "name") and self.tags[-1] == "node":
            self.label = _Label(depth=len(self.tags), rank=_RANKS[meaning], pieces=[])

    def characters(self, content: str) -> None:
        if self.label and len(self.tags) == self.label.depth + 1:
            self.label.pieces.append(content)
        elif self.value is not None:
            self.value.append(content)

    def endElement(self, name: str) -> None:
        if self.value is not None and self.edge and len(self.tags) == self.edge.depth + 2:
            self.describe(self.attribute, "".join(self.value))
            self.value = None
        if self.label and len(self.tags) == self.label.depth + 1:
            node = self.nodes[-1]
            rank = self.label.rank
            text = "".join(self.label.pieces)
            if text.strip() and rank > self.ranks[node]:
                self.ranks[node] = rank
                self.out.node(node, text)
            self.label = None
        super().endElement(name)


class _GEXF(_Reader):
    root = "gexf"
    declaring = ""  # the class of the <attributes> that are being read

    def open(self, tag: str, attrs: AttributesImpl) -> None:
        if tag == "attributes":
            self.declaring = attrs.get("class", "")
        elif tag == "attribute":
            self.declared = attrs.get("title", attrs.get("id", "")) if self.declaring == "edge" else ""
            if self.declared:
                self.keys[attrs.get("id", "")] = self.declared
        elif tag == "attvalue":
            key = attrs.get("for", attrs.get("id", ""))
            self.describe(self.keys.get(key, key), attrs.get("value", ""))
        if tag == "graph" and attrs.get("mode") == "dynamic":
            self.out.note("ignored times: kept every node and edge that ever exists")
        if tag == "edge" and "weight" in attrs:
            self.out.weighted()
            self.describe("weight", attrs["weight"])


def read_graphml(text: str, out: Builder) -> None:
    _GraphML(out).read(text)


def read_gexf(text: str, out: Builder) -> None:
    _GEXF(out).read(text)
