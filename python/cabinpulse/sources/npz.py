"""Recordings saved as NumPy archives."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cabinpulse.arrays import Array
from cabinpulse.errors import InputError
from cabinpulse.samples import Block, Layout, Source, Vehicle
from cabinpulse.sources.archive import Archive, StoredArray
from cabinpulse.sources.chunks import checked_duration_s
from cabinpulse.sources.hints import Hints, as_frames, settle_format


def open_npz(path: Path, hints: Hints) -> Source:
    archive = Archive(path)
    if "frames" not in archive:
        raise InputError(f"there is no 'frames' array; the archive holds {', '.join(archive.names[:8]) or 'nothing'}")
    frames = archive["frames"]
    if len(frames.shape) not in (1, 2):
        raise InputError(f"'frames' must be time x bins, not of shape {frames.shape}")
    stored = Hints(
        fps=archive.scalar("fps"),
        carrier_hz=archive.scalar("carrier_hz"),
        range_start_m=archive.scalar("range_start_m"),
        bin_m=archive.scalar("bin_m"),
    )
    radar = settle_format(hints, stored, columns=math.prod(frames.shape[1:]), is_complex=frames.dtype.kind == "c")
    accel, vehicle = _three_columns(archive, "accel"), _three_columns(archive, "vehicle")
    if accel and "accel_hz" not in archive:
        raise InputError("'accel' needs 'accel_hz' beside it")
    layout = Layout(radar=radar, accel_hz=archive.scalar("accel_hz") if accel else None)

    def blocks() -> Iterator[Block]:
        accel_rows, vehicle_rows, given = _Follower(accel), _Follower(vehicle), 0
        for rows in frames.chunks():
            given += len(rows)
            end_s = given / radar.fps
            yield Block(
                end_s=end_s,
                frames=as_frames(rows.reshape(len(rows), -1), radar),
                accel=accel_rows.until(math.ceil(end_s * layout.accel_hz)) if layout.accel_hz else None,
                vehicle=_vehicle_states(vehicle_rows, math.ceil(end_s)),
            )

    return Source(layout, blocks(), checked_duration_s(frames.shape[0], radar.fps))


def _three_columns(archive: Archive, name: str) -> StoredArray | None:
    if name not in archive or 0 in (array := archive[name]).shape:
        return None
    if array.shape[1:] != (3,) or array.dtype.kind == "c":
        raise InputError(f"'{name}' must be real and time x 3, not {array.dtype} of shape {array.shape}")
    return array


class _Follower:
    """Hands out the rows of a second array in step with the frames. Past its end they are NaN."""

    def __init__(self, array: StoredArray | None) -> None:
        self._chunks = array.chunks() if array else iter(())
        self._pending = np.empty((0, 3))
        self.given = 0

    def until(self, end: int) -> Array:
        count = end - self.given
        while len(self._pending) < count:
            self._pending = np.concatenate([self._pending, next(self._chunks, np.full((count, 3), np.nan))])
        rows, self._pending, self.given = self._pending[:count], self._pending[count:], end
        return rows


def _vehicle_states(rows: _Follower, end_s: int) -> tuple[tuple[float, Vehicle], ...]:
    def flag(value: float) -> bool | None:
        return bool(value) if math.isfinite(value) else None

    first_s = rows.given
    return tuple(
        (float(second), Vehicle(flag(ignition), flag(locked), speed if math.isfinite(speed) else None))
        for second, (ignition, locked, speed) in enumerate(rows.until(end_s).tolist(), start=first_s)
    )
