"""The two kinds of packet that XeThru modules use on a serial line."""

import functools
import operator
import re

_START, _END, _FRAME_MARK = b"\x7d", b"\x7e", b"\x7c" * 4
_FRAME_HEADER_BYTES, _MAX_FRAME_BYTES = 9, 6154
_MARKS = re.compile(rb"\x7d|\x7c{4}")
_ESCAPED_BODY = re.compile(rb"\x7d((?:[^\x7d-\x7f]|\x7f[\x7d-\x7f]){0,256})")


def _checksum(data: bytes) -> int:
    return functools.reduce(operator.xor, data, _START[0])


def packet(payload: bytes) -> bytes:
    return _START + re.sub(rb"[\x7d-\x7f]", b"\x7f\\g<0>", payload + bytes([_checksum(payload)])) + _END


class Unpacker:
    """Finds payloads in a stream that may be joined midway, be cut anywhere, and hold noise."""

    def __init__(self) -> None:
        self._data = b""

    def feed(self, data: bytes) -> list[bytes]:
        self._data += data
        payloads: list[bytes] = []
        position = 0
        while mark := _MARKS.search(self._data, position):
            found = (self._escaped if mark[0] == _START else self._frame)(mark.start())
            if found is None:
                self._data = self._data[mark.start() :]
                return payloads
            payload, position = found
            payloads += [payload] if payload else []
        self._data = self._data[position:][1 - len(_FRAME_MARK) :]
        return payloads

    def _escaped(self, start: int) -> tuple[bytes, int] | None:
        """Like `_frame`: the payload (empty for a false start) and where to go on, or None if more must come."""
        body = _ESCAPED_BODY.match(self._data, start)
        assert body
        following = self._data[body.end() : body.end() + 2]
        if following in (b"", b"\x7f"):
            return None
        content = re.sub(rb"\x7f(.)", rb"\1", body[1], flags=re.DOTALL)
        is_whole = following.startswith(_END) and content and not _checksum(content)
        return (content[:-1], body.end() + 1) if is_whole else (b"", start + 1)

    def _frame(self, start: int) -> tuple[bytes, int] | None:
        first = start + _FRAME_HEADER_BYTES
        if len(self._data) < first:
            return None
        length = int.from_bytes(self._data[start + 4 : start + 8], "little")
        if length > _MAX_FRAME_BYTES:
            return b"", start + 1
        end = first + length
        if len(self._data) < end:
            return None
        # There is no checksum, but bytes lost or gained show in what follows, or as a new start inside.
        following = self._data[end : end + len(_FRAME_MARK)]
        is_whole = following.startswith(_START) or _FRAME_MARK.startswith(following)
        is_whole &= _FRAME_MARK not in self._data[first:end] and not self._data.endswith(b"\x7c", first, end)
        return (self._data[first:end], end) if is_whole else (b"", start + 1)
