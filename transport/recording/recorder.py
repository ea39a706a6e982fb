"""How a process writes its records: MCAP, with JSON messages, or msgpack for those that are packed."""

import contextlib
import math
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO, BinaryIO, cast

import msgspec
from mcap.data_stream import RecordBuilder
from mcap.records import Channel, McapRecord, Message, Schema
from mcap.writer import CompressionType, IndexType, Writer
from msgspec import Struct

from .records import Packed

FORMAT = 3
FLUSH_PERIOD = 0.5  # s; a killed process loses no more of its recording than this
COPY_CHUNK = 1 << 16  # bytes of an `every_record` file that are indexed at a time; compressing more would delay a tick
_PRIVATE = 0x80  # the first opcode that MCAP leaves to applications, and that readers skip
_RECORD_HEAD = struct.Struct("<BQ")  # an opcode and a length


class RecordingError(OSError):
    """The recording cannot be written."""


def topic_of(kind: type) -> str:
    return f"/{kind.__name__.lower()}"


class _WriteThrough:
    """A stream for mcap's Writer, by which a file holds each message twice and any reader sees it once.

    MCAP indexes only chunks, and a chunk cannot be written until it is full. So each message is written
    at once, outside any chunk, for readers that go from the start. The Writer's compressed chunks go inside private
    records, which those readers skip, and the index leads readers that seek straight to them.
    """

    def __init__(self, file: BinaryIO) -> None:
        self.wrapping = False  # the Writer's header and summary must not be
        self._file = file
        self._held = bytearray()
        self._builder = RecordBuilder()

    def write_now(self, record: McapRecord) -> None:
        self._wrap()
        record.write(self._builder)
        self._file.write(self._builder.end())  # type: ignore[no-untyped-call]

    def write(self, data: bytes) -> None:
        if self.wrapping:
            self._held += data
        else:
            self._file.write(data)

    def tell(self) -> int:
        return self._file.tell() + (_RECORD_HEAD.size + len(self._held) if self.wrapping else 0)

    def flush(self) -> None:
        self._wrap()
        self._file.flush()

    def _wrap(self) -> None:
        if self._held:
            self._file.write(_RECORD_HEAD.pack(_PRIVATE, len(self._held)) + self._held)
            self._held.clear()


class Recorder:
    """One process's file, which is only ever appended to. Each kind of record is a topic named after
    its class. The file gets its index and footer only if it is closed with every record in it."""

    def __init__(self, path: Path, every_record: bool = False, chunk: int = 1 << 20) -> None:
        """With `every_record`, each is on disk before `write` returns. Otherwise they are compressed
        `chunk` bytes at a time, and a cut-off chunk is lost whole."""
        self._path = path
        self._failed = False
        self._channels: dict[type, int] = {}
        self._due = -math.inf  # of the next flush, by the records' clock
        with self._naming_failure():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("xb")
            self._through = _WriteThrough(self._file) if every_record else None
            self._writer = Writer(
                cast(IO[bytes], self._through or self._file),
                chunk_size=COPY_CHUNK if every_record else chunk,
                compression=CompressionType.ZSTD,
                index_types=IndexType.CHUNK | IndexType.MESSAGE | IndexType.METADATA,
            )
            self._writer.start(library="nearfar")
            self._writer.add_metadata("nearfar", {"format": str(FORMAT)})
            self._file.flush()
        if self._through:
            self._through.wrapping = True

    @contextlib.contextmanager
    def _naming_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failed = True
            mend = "Free some space or choose another --out."
            raise RecordingError(f"{self._path}: cannot be written ({error.strerror}). {mend}") from None

    def write(self, record: Struct, t: float) -> None:
        kind = type(record)
        stamp = max(round(t * 1e9), 0)
        data = msgspec.msgpack.encode(record) if isinstance(record, Packed) else msgspec.json.encode(record)
        with self._naming_failure():
            channel = self._channels.get(kind) or self._open(kind)
            if self._through:
                self._through.write_now(
                    Message(channel_id=channel, log_time=stamp, data=data, publish_time=stamp, sequence=0)
                )
                self._through.flush()
            self._writer.add_message(channel, stamp, data, stamp)
        if not self._through and t >= self._due:
            self._due = t + FLUSH_PERIOD
            self.flush()

    def _open(self, kind: type) -> int:
        schema = msgspec.json.schema(kind)
        schema |= schema["$defs"][schema.pop("$ref").rpartition("/")[2]]
        text = msgspec.json.encode(schema)
        topic = topic_of(kind)
        encoding = "msgpack" if issubclass(kind, Packed) else "json"
        number = self._writer.register_schema(kind.__name__, "jsonschema", text)
        channel = self._writer.register_channel(topic, encoding, number)
        if self._through:
            self._through.write_now(Schema(id=number, name=kind.__name__, encoding="jsonschema", data=text))
            self._through.write_now(
                Channel(id=channel, topic=topic, message_encoding=encoding, schema_id=number, metadata={})
            )
        self._channels[kind] = channel
        return channel

    def flush(self) -> None:
        with self._naming_failure():
            self._writer.flush()  # type: ignore[no-untyped-call]

    def close(self) -> None:
        with self._naming_failure(), self._file:
            if self._failed:
                return
            self._writer.flush()  # type: ignore[no-untyped-call]
            if self._through:
                self._through.wrapping = False
            self._writer.finish()  # type: ignore[no-untyped-call]
