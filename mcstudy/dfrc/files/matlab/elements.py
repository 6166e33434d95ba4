"""The bytes of one variable of a version 5 file, which may be compressed, as tagged elements."""

import struct
import zlib
from typing import IO, NamedTuple

import numpy as np

from mcstudy.dfrc.files.variables import damaged

MATRIX, COMPRESSED = 14, 15
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_PIECE_BYTES = 2**13


class Tag(NamedTuple):
    kind: int
    size: int
    end: int
    """Where the next element starts. Elements are padded to 8 bytes."""


class Elements:
    """Reads forward. A step back in a compressed variable starts again from its beginning."""

    def __init__(self, stream: IO[bytes], order: str, start: int, size: int, *, compressed: bool) -> None:
        self.order, self.position = order, 0
        self._stream, self._start, self._size, self._compressed = stream, start, size, compressed
        self._used = 0
        self._inflater: zlib._Decompress | None = None

    def read(self, size: int) -> bytes:
        data = self._inflated(size) if self._compressed else self._stored(self.position, size)
        if len(data) < size:
            raise damaged("a variable ends too soon")
        self.position += size
        return data

    def seek(self, position: int) -> None:
        if not self._compressed:
            self.position = position
        elif position < self.position:
            self.rewind()
        while self.position < position:
            self.read(min(position - self.position, 4 * _PIECE_BYTES))

    def rewind(self) -> None:
        """Also frees the memory of the decompressor."""
        self.position, self._used, self._inflater = 0, 0, None

    def verify(self, end: int) -> None:
        """Read a compressed variable to its `end`, where zlib compares the checksum if MATLAB wrote one."""
        self.pass_to(end)
        if self._compressed and len(self._inflated(8)) == 8:
            raise damaged("a variable is longer than it says")
        self.rewind()

    def tag(self) -> Tag:
        (word,) = struct.unpack(f"{self.order}I", self.read(4))
        if word >> 16:  # Up to four bytes of data share one word with their tag.
            if word >> 16 > 4:
                raise damaged("an element has no valid tag")
            return Tag(word & 0xFFFF, word >> 16, self.position + 4)
        (size,) = struct.unpack(f"{self.order}I", self.read(4))
        return Tag(word, size, self.position + size + -size % 8)

    def dtype(self, tag: Tag) -> np.dtype:
        if tag.kind not in _TYPES or tag.size % int(_TYPES[tag.kind][1]):
            raise damaged("an element holds no numbers")
        return np.dtype(self.order + _TYPES[tag.kind])

    def data(self, most_bytes: int) -> tuple[Tag, bytes]:
        """The next element, whole."""
        tag = self.tag()
        if tag.size > most_bytes:
            raise damaged("an element is longer than it can be")
        data = self.read(tag.size)
        self.pass_to(tag.end)
        return tag, data

    def numbers(self, most: int) -> np.ndarray:
        tag, data = self.data(8 * most)
        return np.frombuffer(data, self.dtype(tag))

    def pass_to(self, end: int) -> None:
        """Go on to the end of an element. Some writers leave out the padding after the last."""
        if self._compressed and 0 <= end - self.position < 8:
            self._inflated(end - self.position)
            self.position = end
        self.seek(end)

    def _stored(self, offset: int, size: int) -> bytes:
        self._stream.seek(self._start + offset)
        return self._stream.read(max(0, min(size, self._size - offset)))

    def _inflated(self, size: int) -> bytes:
        inflater = self._inflater = self._inflater or zlib.decompressobj()
        pieces = []
        while size and not inflater.eof:
            if not (packed := inflater.unconsumed_tail):
                packed = self._stored(self._used, _PIECE_BYTES)
                self._used += len(packed)
            try:
                pieces.append(inflater.decompress(packed, size))
            except zlib.error as error:
                raise damaged(f"zlib: {error}") from None
            if not (packed or pieces[-1]):
                break
            size -= len(pieces[-1])
        return b"".join(pieces)
