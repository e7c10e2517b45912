"""Messages between the server and its own worker processes, over a pipe.

Arrays travel beside the pickle, uncopied, and those that share memory still do on the other side.
Nothing that a visitor uploads is ever unpickled: to these messages it is only bytes.
"""

import io
import pickle
import struct
from collections.abc import Sequence
from dataclasses import is_dataclass
from typing import IO, Any

import cloudpickle
import numpy as np

_LENGTH = struct.Struct("<Q")
# Shorter buffers stay in the pickle.
_LEAST_APART = 4096
_ATTEMPTS = 20
Packet = list[memoryview]
Received = tuple[memoryview, list[memoryview]]


def _sent_before(position: int) -> Any:
    """Stands in a reply for an object of the request. `unpack` puts that in its place."""
    raise LookupError(position)


class _Pickler(cloudpickle.Pickler):
    """Lists the frozen objects that it meets, and only refers to those that are `known`."""

    def __init__(self, known: Sequence[Any]) -> None:
        self.file, self._positions = io.BytesIO(), {id(item): position for position, item in enumerate(known)}
        self.frozen: list[Any] = []
        self.buffers: list[memoryview] = []
        super().__init__(self.file, 5, self._stays_in_pickle)

    def _stays_in_pickle(self, buffer: pickle.PickleBuffer) -> bool:
        if buffer.raw().nbytes < _LEAST_APART:
            return True
        self.buffers.append(buffer.raw())
        return False

    def reducer_override(self, item: Any) -> Any:
        if id(item) in self._positions:
            return _sent_before, (self._positions[id(item)],)
        if is_dataclass(item) and not isinstance(item, type) and item.__dataclass_params__.frozen:  # type: ignore[attr-defined]
            self.frozen.append(item)
        return super().reducer_override(item)


def _blocks(buffers: list[memoryview]) -> tuple[list[memoryview], list[tuple[int, int, int]]]:
    """The buffers that lie within no other, and for each buffer its block, offset and length."""
    starts = [np.frombuffer(buffer, np.uint8).ctypes.data for buffer in buffers]
    blocks: list[memoryview] = []
    places, start, end = [(0, 0, 0)] * len(buffers), 0, 0
    for index in sorted(range(len(buffers)), key=lambda index: (starts[index], -len(buffers[index]))):
        if starts[index] + len(buffers[index]) > end:
            blocks.append(buffers[index])
            start, end = starts[index], starts[index] + len(buffers[index])
        places[index] = len(blocks) - 1, starts[index] - start, len(buffers[index])
    return blocks, places


def _pickled(message: Any, known: Sequence[Any], attempts: int = _ATTEMPTS) -> _Pickler:
    pickler = _Pickler(known)
    try:
        # The list fills while the message is written, so it comes second.
        pickler.dump((message, pickler.frozen))
    except RuntimeError as error:
        # A page's thread has meanwhile filled a cache on one of the objects.
        if attempts == 1 or "during iteration" not in str(error):
            raise
        return _pickled(message, known, attempts - 1)
    return pickler


def pack(message: Any, known: Sequence[Any] = ()) -> tuple[Packet, list[Any]]:
    """What to write, and the objects that a reply may refer to. A reply is given those as `known`."""
    pickler = _pickled(message, known)
    blocks, places = _blocks(pickler.buffers)
    blocks.append(pickler.file.getbuffer())
    header = pickle.dumps((places, [len(block) for block in blocks]))
    return [memoryview(_LENGTH.pack(len(header)) + header), *blocks], pickler.frozen


def write(pipe: IO[bytes], packet: Packet) -> None:
    for part in packet:
        pipe.write(part)
    pipe.flush()


def _read_exactly(pipe: Any, n_bytes: int) -> memoryview:
    block = np.empty(n_bytes, np.uint8).data
    if pipe.readinto(block) < n_bytes:
        raise EOFError
    return block


def read(pipe: IO[bytes]) -> Received:
    """The next message, for `unpack`. Raises EOFError once the other side has gone."""
    (n_bytes,) = _LENGTH.unpack(_read_exactly(pipe, _LENGTH.size))
    places, lengths = pickle.loads(_read_exactly(pipe, n_bytes))
    blocks = [_read_exactly(pipe, length) for length in lengths]
    return blocks[-1], [blocks[block][offset : offset + length] for block, offset, length in places]


def unpack(received: Received, known: Sequence[Any] = ()) -> tuple[Any, list[Any]]:
    """The message, and the objects that a reply may refer to."""
    unpickler = _Unpickler(io.BytesIO(received[0]), buffers=received[1])
    unpickler.known = known
    return unpickler.load()


class _Unpickler(pickle.Unpickler):
    known: Sequence[Any] = ()

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == (__name__, _sent_before.__name__):
            return self.known.__getitem__
        return super().find_class(module, name)
