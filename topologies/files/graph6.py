"""nauty's graph6 and sparse6, one graph a line."""

import re
from collections.abc import Callable

from .topology import Builder, quote

_LINE = re.compile(r"(?:>>(?:graph|sparse)6<<)?(:?)(~~[?-~]{6}|~[?-}][?-~]{2}|[?-}])([?-~]*+)")
_ONES = bytes(max(byte - 63, 0).bit_count() for byte in range(256))


def read(text: str, out: Builder) -> None:
    import networkx as nx  # late, as it is slow to load and most files are read without it

    for out.line, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.startswith("#") or line in (">>graph6<<", ">>sparse6<<"):
            continue
        match = _LINE.fullmatch(line) or out.fail(
            f"{quote(line)} is not graph6. Export the graph again, or name its --format."
        )
        sparse, count, bits = match.groups()
        # networkx builds whatever size the line claims, so the limits are checked first.
        size = int("".join(f"{ord(digit) - 63:06b}" for digit in count.removeprefix("~").removeprefix("~")), 2)
        edges = 6 * len(bits) // (size.bit_length() + 1) if sparse else sum(bits.encode().translate(_ONES))
        out.check_size(size, size + edges)
        parse: Callable[..., nx.Graph[int]] = nx.from_sparse6_bytes if sparse else nx.from_graph6_bytes
        try:
            graph = parse(f"{sparse}{count}{bits}".encode())
        except nx.NetworkXError:
            out.fail(f"{quote(line)} has the wrong length for graph6. Export it again, or name its --format.")
        out.begin()
        out.note("numbered the nodes from 0, as the file has no names")
        for node in range(size):
            out.node(str(node))
        for a, b in graph.edges():
            out.edge(str(a), str(b))
