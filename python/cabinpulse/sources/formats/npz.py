"""Recordings saved as NumPy archives, and the same arrays in memory."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from cabinpulse.model.arrays import Array
from cabinpulse.model.errors import InputError
from cabinpulse.model.mount import Mount
from cabinpulse.model.samples import (
    MAX_ANTENNAS,
    MAX_DURATION_S,
    Block,
    Layout,
    RadarFormat,
    SeatFormat,
    Source,
    Vehicle,
    WifiFormat,
)
from cabinpulse.sources.formats.archive import Archive
from cabinpulse.sources.formats.chunks import checked_duration_s
from cabinpulse.sources.formats.hints import Hints, as_frames, settle_format
from cabinpulse.sources.formats.named_arrays import ArraysInMemory, NamedArray, NamedArrays


def open_npz(path: Path, hints: Hints) -> Source:
    return _source(Archive(path), hints)


def open_arrays(arrays: Mapping[str, object], hints: Hints | None = None) -> Source:
    """A source for arrays in memory that have the keys of an .npz recording."""
    return _source(ArraysInMemory(arrays), hints or Hints())


def _source(arrays: NamedArrays, hints: Hints) -> Source:
    if not any(name in arrays for name in ("frames", "csi", "seat")):
        holds = ", ".join(arrays.names[:8]) or "none"
        raise InputError(f"there is no 'frames', 'csi' or 'seat' array; the keys are: {holds}")
    frames = radar_frames(arrays)
    seat = _signal(arrays, "seat", "time x sensors", most_axes=2)
    packets = _Packets(arrays, own_clock=not frames and not seat) if "csi" in arrays else None
    accel, vehicle = three_columns(arrays, "accel"), three_columns(arrays, "vehicle")
    doors = _signal(arrays, "door_open", "one value a second", most_axes=1)
    if doors and doors.dtype.kind == "c":
        raise InputError("'door_open' must be true or false for each second")
    if accel and "accel_hz" not in arrays:
        raise InputError("'accel' needs 'accel_hz' beside it")
    layout = Layout(
        radar=radar_format(arrays, frames, hints) if frames else None,
        accel_hz=arrays.scalar("accel_hz") if accel else None,
        wifi=packets.format if packets else None,
        seat=_seat_format(arrays, seat, None if frames else hints.fps) if seat else None,
    )

    def paces() -> Iterator[tuple[float, Array | None]]:
        """The radar, if there is one, sets the pace and the length; its frames are not copied."""
        if frames and (radar := layout.radar):
            given = 0
            for rows in frames.chunks():
                given += len(rows)
                yield given / radar.fps, as_frames(rows if rows.ndim > 1 else rows[:, None], radar)
        else:
            yield from ((min(end_s, duration_s), None) for end_s in range(1, math.ceil(duration_s) + 1))

    def blocks() -> Iterator[Block]:
        accel_rows, vehicle_rows, seat_rows = _Follower(accel), _Follower(vehicle), _Follower(seat)
        door_rows = _Follower(doors, 1)
        for end_s, rows in paces():
            csi, csi_times_s = packets.until(end_s) if packets else (None, None)
            yield Block(
                end_s=end_s,
                frames=rows,
                accel=accel_rows.until(math.ceil(end_s * layout.accel_hz)) if layout.accel_hz else None,
                csi=csi,
                csi_times_s=csi_times_s,
                seat=seat_rows.until(math.ceil(end_s * layout.seat.rate_hz)) if layout.seat else None,
                vehicle=_vehicle_states(vehicle_rows, door_rows, math.ceil(end_s)),
            )

    duration_s = packets.duration_s if packets else 0.0
    if frames and layout.radar:
        duration_s = checked_duration_s(frames.shape[0], layout.radar.fps)
    elif seat and layout.seat:
        duration_s = max(duration_s, checked_duration_s(seat.shape[0], layout.seat.rate_hz))
    return Source(layout, blocks(), duration_s)


def _signal(arrays: NamedArrays, name: str, axes: str, *, most_axes: int) -> NamedArray | None:
    if name not in arrays:
        return None
    if not 1 <= len((array := arrays[name]).shape) <= most_axes:
        raise InputError(f"'{name}' must be {axes}, not of shape {array.shape}")
    return array


def radar_frames(arrays: NamedArrays) -> NamedArray | None:
    return _signal(arrays, "frames", "time x bins, or time x antennas x bins", most_axes=3)


def radar_format(arrays: NamedArrays, frames: NamedArray, hints: Hints) -> RadarFormat:
    stored = Hints(
        fps=arrays.scalar("fps"),
        carrier_hz=arrays.scalar("carrier_hz"),
        range_start_m=arrays.scalar("range_start_m"),
        bin_m=arrays.scalar("bin_m"),
    )
    columns = frames.shape[-1] if len(frames.shape) > 1 else 1
    radar = settle_format(hints, stored, columns=columns, is_complex=frames.dtype.kind == "c")
    return replace(radar, antennas_m=_antennas_m(arrays, frames), mount=_mount(arrays))


def _mount(arrays: NamedArrays) -> Mount | None:
    tilt_deg = arrays.scalar("tilt_deg")
    if "mount_m" not in arrays and tilt_deg is None:
        return None
    if "mount_m" not in arrays or tilt_deg is None:
        raise InputError("'mount_m' and 'tilt_deg' need each other")
    if math.prod((place := arrays["mount_m"]).shape) != 3 or place.dtype.kind == "c":
        raise InputError(f"'mount_m' must hold a real x, y and z, not {place.dtype} of shape {place.shape}")
    x_m, y_m, z_m = map(float, place.load().ravel())
    return Mount((x_m, y_m, z_m), tilt_deg)


def _antennas_m(arrays: NamedArrays, frames: NamedArray) -> tuple[tuple[float, float], ...]:
    count = frames.shape[1] if len(frames.shape) == 3 else 1
    if not 1 <= count <= MAX_ANTENNAS:
        raise InputError(
            f"'frames' must be time x antennas x bins with 1 to {MAX_ANTENNAS} antennas, not {frames.shape}"
        )
    if "antennas_m" not in arrays:
        if count > 1:
            raise InputError(f"'frames' of time x antennas x bins needs 'antennas_m', {count} x 2, beside it")
        return ((0.0, 0.0),)
    places = arrays["antennas_m"]
    if places.shape != (count, 2) or places.dtype.kind == "c":
        raise InputError(
            f"'antennas_m' must hold a real x and y for each antenna: {count} x 2 for 'frames' of shape {frames.shape} "
            f"(time x antennas x bins), not {places.dtype} of shape {places.shape}"
        )
    return tuple((float(x_m), float(y_m)) for x_m, y_m in places.load())


def _seat_format(arrays: NamedArrays, seat: NamedArray, given_hz: float | None) -> SeatFormat:
    rate_hz = arrays.scalar("seat_hz") if given_hz is None else given_hz
    if rate_hz is None:
        raise InputError("'seat' needs 'seat_hz' beside it")
    if seat.dtype.kind == "c":
        raise InputError("'seat' must be real")
    return SeatFormat(rate_hz=rate_hz, sensors=math.prod(seat.shape[1:]))


def three_columns(arrays: NamedArrays, name: str) -> NamedArray | None:
    if name not in arrays or 0 in (array := arrays[name]).shape:
        return None
    if array.shape[1:] != (3,) or array.dtype.kind == "c":
        raise InputError(f"'{name}' must be real and time x 3, not {array.dtype} of shape {array.shape}")
    return array


class _Follower:
    """Hands out the rows of an array, flattened, in step with time. Past its end they are NaN."""

    def __init__(self, array: NamedArray | None, usual_width: int = 3) -> None:
        self._chunks = array.chunks() if array else iter(())
        self._pending: Array = np.empty((0, math.prod(array.shape[1:]) if array else usual_width), np.float32)
        self.given = 0

    def until(self, end: int) -> Array:
        count, width = end - self.given, self._pending.shape[1]
        parts = [self._pending]
        while sum(map(len, parts)) < count:
            chunk = next(self._chunks, None)
            parts.append(np.full((count, width), np.nan) if chunk is None else chunk.reshape(-1, width))
        pending = np.concatenate(parts) if len(parts) > 1 else parts[0]
        self._pending, self.given = pending[count:], end
        return pending[:count]


class _Packets:
    """Hands out Wi-Fi packets by their times. Alone, their clock may start anywhere."""

    def __init__(self, arrays: NamedArrays, *, own_clock: bool) -> None:
        csi = arrays["csi"]
        if len(csi.shape) != 4:
            raise InputError(f"'csi' must be packets x receivers x transmitters x subcarriers, not {csi.shape}")
        if "t_s" not in arrays:
            raise InputError("'csi' needs 't_s', the time of each packet, beside it")
        self.format = WifiFormat(receivers=csi.shape[1], transmitters=csi.shape[2], subcarriers=csi.shape[3])
        times_s = arrays["t_s"].load().ravel()
        if len(times_s) != csi.shape[0] or times_s.dtype.kind == "c" or not np.isfinite(times_s).all():
            raise InputError(f"'t_s' must hold one finite time for each of the {csi.shape[0]} packets")
        if own_clock and not len(times_s):
            raise InputError("the recording holds no packet")
        # A packet that was logged a little late keeps its place.
        self._times_s = np.maximum.accumulate(times_s.astype(float))
        if (self._times_s - times_s > 1).any():
            raise InputError("the times in 't_s' go backwards")
        self._times_s -= self._times_s[0] if own_clock else 0
        self.duration_s = float(self._times_s.max(initial=0))
        if self.duration_s > MAX_DURATION_S:
            raise InputError(f"'t_s' spans {self.duration_s / 86400:.1f} days; it is in seconds, and the limit is 7")
        self._rows = _Follower(csi)

    def until(self, end_s: float) -> tuple[Array, Array]:
        first, end = self._rows.given, int(np.searchsorted(self._times_s, end_s))
        return self._rows.until(end).reshape(-1, *self.format.shape), self._times_s[first:end]


def _vehicle_states(rows: _Follower, doors: _Follower, end_s: int) -> tuple[tuple[float, Vehicle], ...]:
    first_s = rows.given
    numbered = enumerate(zip(rows.until(end_s).tolist(), doors.until(end_s).tolist(), strict=True), start=first_s)
    return tuple((float(second), Vehicle.from_numbers(*row, *door)) for second, (row, door) in numbered)
