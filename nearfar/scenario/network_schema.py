"""The keys of `network` and `communication`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, TypeAdapter, WrapValidator

from .fields import Length, Line, Name, Seconds, Section, Share, file_or_keys


class TraceKeys(Section):
    file: Line
    """A log of ping; a CSV of t and round_trip in s, and perhaps robot; or one round trip a line."""
    offset: Seconds | None = None
    """How far into it the team starts, in s. Unless it is set, each link starts at a seeded place."""
    period: Annotated[float, Field(ge=1e-6, le=1e4)] | None = None
    """The time between two samples, in s, for a file that does not say."""
    unit: Literal["ms", "s"] | None = None
    """Of the round trips, for a file that does not say."""

    @property
    def key(self) -> str:
        """Its key in `Mission.traces`. Sections that read one file in the same way share the trace."""
        return f"{self.file}\n{self.period}\n{self.unit}"


class RadioKeys(Section):
    half_loss_at: Length
    """The length in m of a link through no wall that loses half of its messages."""
    exponent: Annotated[float, Field(ge=1, le=10)] = 3.0
    """Of the path loss: 2 in free space, and about 3 indoors."""
    wall: Annotated[float, Field(ge=0, le=1000)] = 5.0
    """What each wall takes from a link's margin, in dB."""
    grey_zone: Annotated[float, Field(ge=0.01, le=100)] = 6.0
    """The margin over which delivery falls from 90% to 10%, in dB."""


class Direction(Section):
    delay: Annotated[float, Field(ge=0, le=60)] | None = None
    """The time that every message takes, in s."""
    jitter: Annotated[float, Field(ge=0, le=60)] | None = None
    """The most extra delay, in s. Each message draws its own, uniformly."""
    loss: Share | None = None
    """The share of messages lost."""
    burst: Annotated[float, Field(ge=1, le=1e6)] | None = None
    """How many messages are lost in a row, on average. Losses are independent unless set."""
    duplicate: Share | None = None
    """The share of messages that arrive twice."""
    corrupt: Share | None = None
    """The share of messages with a changed byte."""
    trace: Annotated[TraceKeys, BeforeValidator(file_or_keys, json_schema_input_type=TraceKeys | str)] | None = None
    """A recorded network, whose delays and losses come on top of the others."""


class Network(Direction):
    up: Direction = Direction()
    """From robot to coordinator only."""
    down: Direction = Direction()
    """From coordinator to robot only."""


class TeamNetwork(Network):
    via: Name | None = None
    """The station or robot at which the coordinator sits. Messages then go over the links, and the figures are
    those of each hop."""
    radio: RadioKeys | None = None
    """With `via`: each hop's loss follows its length and the walls that it crosses."""


def without_via(value: Any) -> Any:
    if isinstance(value, dict) and "via" in value:
        raise ValueError("only the team's `network` has a `via`, since there is one coordinator. Move it there.")
    if isinstance(value, dict) and "radio" in value:
        raise ValueError("only the team's `network` has a `radio`, since all links share it. Move it there.")
    return value


class TimedGraph(Section):
    at: Seconds
    """When it takes over, in s after the team starts."""
    graph: Line


def _graph_or_graphs(value: Any, _: object) -> Any:
    """A plain union would give an error for each kind."""
    graphs = Annotated[list[TimedGraph], Field(min_length=1, max_length=1000)]
    return TypeAdapter(graphs if isinstance(value, list) else Line).validate_python(value)


class CommunicationKeys(Direction):
    graph: Annotated[Line | list[TimedGraph], WrapValidator(_graph_or_graphs)] | None = None
    """A graph file; `line`, `ring`, `star` or `complete`; or a list of {at, graph}. Along a -> b, b hears a.
    Unless it is set, the edges are the pairs within `sensing_range`."""
    range: Length | None = None
    """An edge carries nothing while it is longer than this, in m."""
    radio: RadioKeys | None = None
    """Each edge's loss follows its length and the walls that it crosses."""
    directed: bool | None = None
    """Whether the edges of a plain list go only from their first node to their second."""
    nodes: dict[str, Name] = {}
    """Robot ids by node id or label, where they differ; `connectivity.nodes` unless set."""


def _only_graph(value: Any) -> Any:
    return {"graph": value} if isinstance(value, str | list) else value


CommunicationKey = Annotated[
    CommunicationKeys, BeforeValidator(_only_graph, json_schema_input_type=CommunicationKeys | str | list[TimedGraph])
]
