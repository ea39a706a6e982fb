"""How a process writes its records: MCAP, with JSON messages."""

import time
from pathlib import Path

import msgspec
from mcap.writer import CompressionType, IndexType, Writer
from msgspec import Struct

FORMAT = 1
FLUSH_PERIOD = 0.5  # s; a killed process loses no more of its recording than this


class RecordingError(OSError):
    """The recording cannot be written."""


class _Reporting:
    """Turns a failed write into our own error."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def __enter__(self) -> None: ...

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, OSError):
            mend = "Free some space or choose another --out."
            raise RecordingError(f"{self.path}: cannot be written ({error.strerror}). {mend}") from None


class Recorder:
    """One process's file. Each kind of record is a topic named after its class."""

    def __init__(self, path: Path, every_record: bool = False, chunk: int = 1 << 20) -> None:
        """With `every_record`, each is on disk before `write` returns, and none is compressed.
        Otherwise they are compressed `chunk` bytes at a time, and a cut-off chunk is lost whole."""
        self._reporting = _Reporting(path)
        self._period = 0.0 if every_record else FLUSH_PERIOD
        self._channels: dict[type, int] = {}
        self._encode = msgspec.json.Encoder().encode
        self._flushed = -float("inf")
        with self._reporting:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("xb")
            self._writer = Writer(
                self._file,
                chunk_size=chunk,
                compression=CompressionType.ZSTD,
                use_chunking=not every_record,
                index_types=IndexType.CHUNK | IndexType.MESSAGE | IndexType.METADATA,
            )
            self._writer.start(library="nearfar")
            self._writer.add_metadata("nearfar", {"format": str(FORMAT)})
            self._file.flush()

    def write(self, record: Struct, t: float) -> None:
        kind = type(record)
        stamp = max(round(t * 1e9), 0)
        with self._reporting:
            self._writer.add_message(self._channels.get(kind) or self._open(kind), stamp, self._encode(record), stamp)
        if time.monotonic() >= self._flushed + self._period:
            self.flush()

    def _open(self, kind: type) -> int:
        schema = msgspec.json.schema(kind)
        schema |= schema["$defs"][schema.pop("$ref").rpartition("/")[2]]
        number = self._writer.register_schema(kind.__name__, "jsonschema", self._encode(schema))
        self._channels[kind] = self._writer.register_channel(f"/{kind.__name__.lower()}", "json", number)
        return self._channels[kind]

    def flush(self) -> None:
        self._flushed = time.monotonic()
        with self._reporting:
            self._writer.flush()  # type: ignore[no-untyped-call]

    def close(self) -> None:
        with self._reporting, self._file:
            self._writer.finish()  # type: ignore[no-untyped-call]
