"""The radar chain of the C library: frames in, occupants out, and the signals in between."""

import enum
from typing import Any

import numpy as np
from msgspec import Struct

from cabinpulse.core.binding import checked, ffi, floats, lib, owned, pointer
from cabinpulse.model.arrays import Array, Complexes, Floats
from cabinpulse.model.errors import InputError
from cabinpulse.model.samples import RadarFormat, Vehicle

PEAK = np.dtype([(name, np.float32) for name in ("range_m", "azimuth_deg", "level_db", "presence")])
BEAT = np.dtype([(name, np.float32) for name in ("at_s", "chance", "log_odds")])
_ANSWERS = {None: lib.CP_UNKNOWN, True: lib.CP_YES, False: lib.CP_NO}


class Cells(Struct, frozen=True):
    """The tracker's grid, and its network's rows of sectors x ranges in the last second. The ranges are padded."""

    ranges_m: Floats
    feature_names: list[str]
    output_names: list[str]
    features: Floats
    outputs: Floats
    """These two are views, which the next second changes."""


class Hypothesis(Struct, frozen=True):
    """The beats that one rhythm expects."""

    bpm: float
    """0 if the search found none."""
    beats_s: Floats
    chances: Floats
    """That each is there."""
    log_odds: Floats
    """For each, from the signal alone."""


class Choices(Struct, frozen=True):
    """What the rates were chosen from, whether or not they were given."""

    breathing_bpm: float
    counts_bpm: Floats
    """Of the breaths, each in another waveform or band."""
    best: Hypothesis
    rival: Hypothesis


class Network(enum.IntEnum):
    """The small ones, which judge each count of the breaths, a pause in them, and the beats."""

    COUNT = lib.CP_COUNT_NETWORK
    PAUSE = lib.CP_PAUSE_NETWORK
    PULSE = lib.CP_PULSE_NETWORK

    @property
    def feature_names(self) -> list[str]:
        return list(ffi.string(lib.cp_network_features(self)).decode().split())

    @property
    def widths(self) -> list[int]:
        layers = lib.cp_network_widths(self, widths := ffi.new("int[5]"))
        return list(widths)[: layers + 1]


class StreamName(enum.IntEnum):
    PULSE = lib.CP_STREAM_PULSE
    BREATHING = lib.CP_STREAM_BREATHING
    SOUNDS = lib.CP_STREAM_SOUNDS
    ACCEL = lib.CP_STREAM_ACCEL


class Samples(Struct, frozen=True):
    """The newest rows of a stream."""

    start_s: float
    rate_hz: float
    rows: Array

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.rows) / self.rate_hz

    def after(self, marks: Array) -> "Samples":
        """The rows that follow the last marked one."""
        first = int(np.flatnonzero(marks).max(initial=-1)) + 1
        return Samples(self.start_s + first / self.rate_hz, self.rate_hz, self.rows[first:])


class RadarChain:
    def __init__(self, radar: RadarFormat, accel_hz: float | None) -> None:
        if radar.antennas * radar.bins > lib.CP_MAX_CELLS:
            raise InputError(f"antennas times bins may be at most {lib.CP_MAX_CELLS}; leave out the far bins")
        given = ffi.new("cp_radar_format *")
        given.fps, given.carrier_hz, given.bins, given.rf = radar.fps, radar.carrier_hz, radar.bins, radar.rf
        given.range_start_m, given.bin_m, given.accel_hz = radar.range_start_m or 0, radar.bin_m or 0, accel_hz or 0
        given.antennas, given.antennas_m = radar.antennas, radar.antennas_m
        mount = ffi.new("cp_mount *", (radar.mount.place_m, radar.mount.tilt_deg)) if radar.mount else ffi.NULL
        self._handle = owned(
            lib.cp_monitor_create_mounted(given, mount), lib.cp_monitor_destroy, "the radar's processing"
        )
        self._gain, self._car = 0.0, ffi.new("cp_car_signals *")
        self._second, self._reading = ffi.new("cp_second *"), ffi.new("cp_reading *")
        self._view, self._signals = ffi.new("cp_stream_view *"), ffi.new("cp_person_signals *")
        lib.cp_monitor_stream(self._handle, StreamName.PULSE, 0, view := self._view)
        bins = view.width // view.antennas // 2
        self.ranges_m: Floats | None = view.range_start_m + view.bin_m * np.arange(bins) if radar.bins > 1 else None
        """Of the streams' bins."""
        self._echo_count = radar.antennas * (1 + bins)

    def expect_echoes(self) -> None:
        """For a live radar, which is dead if it has no still echo at all."""
        lib.cp_monitor_expect_echoes(self._handle)

    def recall_echoes(self) -> Floats | None:
        """The levels of the noise and the still echoes, if the radar can check itself by them."""
        levels_db = np.empty(self._echo_count, np.float32)
        return levels_db if lib.cp_monitor_recall_echoes(self._handle, pointer(levels_db)) else None

    def restore_echoes(self, levels_db: Floats) -> None:
        if len(levels_db) == self._echo_count:
            lib.cp_monitor_restore_echoes(self._handle, pointer(floats(levels_db)))

    def set_least_quality(self, breathing: float, heart: float) -> None:
        checked(lib.cp_monitor_set_least_quality(self._handle, breathing, heart), "the least qualities")

    def set_car(self, vehicle: Vehicle) -> None:
        is_moving = None if vehicle.speed_m_per_s is None and vehicle.ignition is not False else vehicle.is_moving
        self._car.locked, self._car.door_open = _ANSWERS[vehicle.locked], _ANSWERS[vehicle.door_open]
        self._car.is_moving = _ANSWERS[is_moving]
        lib.cp_monitor_set_car(self._handle, self._car)

    def run(self, frames: Array, accel: Floats | None, *, is_shut: bool, measures: bool = True) -> Any:
        """Takes one second of frames, and gives a cp_reading that holds until the next.

        Without `measures`, it only finds the people.
        """
        second = self._second
        if frames.dtype.char not in "fF":
            frames = self._scaled(frames)
        # The struct does not keep its arrays alive; these names do.
        second.frames = frames_at = pointer(floats(frames))
        second.accel = accel_at = pointer(None if accel is None else floats(accel))
        second.frame_count, second.accel_count, second.is_shut = (
            len(frames),
            0 if accel is None else len(accel),
            is_shut,
        )
        step = lib.cp_monitor_run if measures else lib.cp_monitor_track
        checked(step(self._handle, second, self._reading), "the radar's processing")
        del frames_at, accel_at
        return self._reading

    def _scaled(self, frames: Array) -> Array:
        """Doubles may lie beyond the range of floats, so the first that are known are brought near 1."""
        with np.errstate(over="ignore", invalid="ignore"):
            if not self._gain:
                sizes = np.abs(frames.astype(np.result_type(frames.dtype, float))).max(
                    axis=tuple(range(1, frames.ndim)), where=np.isfinite(frames), initial=0
                )
                self._gain = 1 / np.median(sizes[sizes > 1e-300]) if (sizes > 1e-300).any() else 0.0
            return frames * np.float64(self._gain or 1)

    def peaks(self) -> Array:
        """Records of PEAK: where the tracker sees somebody, or nearly does."""
        peaks = np.empty(lib.CP_MAX_PEAKS, PEAK)
        return peaks[: lib.cp_monitor_peaks(self._handle, ffi.from_buffer("cp_peak_report[]", peaks))]

    def cells(self) -> Cells:
        """It holds only while this chain lives."""
        lib.cp_monitor_cells(self._handle, found := ffi.new("cp_cells_report *"))
        names = [ffi.string(each).decode().split() for each in (found.feature_names, found.output_names)]
        features, outputs = (
            np.frombuffer(ffi.buffer(rows, 4 * len(each) * found.sectors * found.stride), np.float32).reshape(
                len(each), found.sectors, found.stride
            )
            for rows, each in zip((found.features, found.outputs), names, strict=True)
        )
        return Cells(found.first_m + found.cell_m * np.arange(found.ranges), names[0], names[1], features, outputs)

    def sector_of(self, side_sine: float, up_sine: float) -> int:
        return int(lib.cp_monitor_sector(self._handle, side_sine, up_sine))

    def stream(self, name: StreamName, span_s: float) -> Samples:
        """A copy. The radar's streams are time x antennas x bins, and the accelerometer's is time x 3."""
        view = self._view
        lib.cp_monitor_stream(self._handle, name, span_s, view)
        values = _copy(view.rows, view.count * view.width)
        if name == StreamName.ACCEL:
            return Samples(view.start_s, view.rate_hz, values.reshape(-1, 3))
        shape = view.count, view.antennas, view.width // view.antennas // 2
        return Samples(view.start_s, view.rate_hz, values.view(np.complex64).reshape(shape))

    def body(self, id: int, name: StreamName, span_s: float) -> Samples:
        """Time x bins of one person's body, through their beam, without the bins' means."""
        view = self._view
        lib.cp_monitor_stream(self._handle, name, span_s, view)
        parts = np.empty((lib.CP_MAX_BODY_BINS, 2, view.count), np.float32)
        bins = view.count and checked(lib.cp_monitor_body(self._handle, id, name, view.count, pointer(parts)), "a beam")
        frames: Complexes = (parts[:bins, 0] + np.complex64(1j) * parts[:bins, 1]).T
        return Samples(view.start_s, view.rate_hz, frames)

    def clean(self, id: int, count: int) -> Floats:
        """For the newest rows of the pulse stream: 1, or 0 where the person moved or frames were lost."""
        weights = np.empty(count, np.float32)
        checked(lib.cp_monitor_clean(self._handle, id, count, pointer(weights)), "the motion gate")
        return weights

    def _signals_of(self, id: int) -> Any:
        checked(lib.cp_monitor_signals(self._handle, id, self._signals), "a person's signals")
        return self._signals

    def breathing(self, id: int) -> Samples:
        found = self._signals_of(id)
        return Samples(found.breathing_start_s, found.breathing_hz, _copy(found.breathing, found.breathing_count))

    def heartbeat(self, id: int) -> tuple[Samples, list[float]]:
        """The signal in which the beats show best, and their times."""
        found = self._signals_of(id)
        waveform = Samples(found.heartbeat_start_s, found.heartbeat_hz, _copy(found.heartbeat, found.heartbeat_count))
        return waveform, [
            found.heartbeat_start_s + beat_s for beat_s in _copy(found.beats_s, found.beat_count).tolist()
        ]

    def choices(self, id: int) -> Choices:
        checked(lib.cp_monitor_choices(self._handle, id, found := ffi.new("cp_choice_report *")), "a person's choices")
        start_s = self._signals_of(id).heartbeat_start_s

        def hypothesis(report: Any) -> Hypothesis:
            beats = np.frombuffer(ffi.buffer(report.beats), BEAT, report.count).copy()
            return Hypothesis(report.bpm, start_s + beats["at_s"].astype(float), beats["chance"], beats["log_odds"])

        counts_bpm = self.breath_candidates(id)[:, 0]
        return Choices(found.breathing_bpm, counts_bpm, hypothesis(found.best), hypothesis(found.rival))

    def pulse_features(self, id: int) -> tuple[float, float, Floats]:
        """The end of the last search's window, its rate whether trusted or not, and what its quality comes from."""
        found = self._signals_of(id)
        end_s = found.heartbeat_start_s + found.heartbeat_count / found.heartbeat_hz
        return end_s, found.pulse_bpm, _copy(found.pulse_features, Network.PULSE.widths[0])

    def breath_candidates(self, id: int) -> Floats:
        """A row for each count of the breaths: its rate, and then its features."""
        found, width = self._signals_of(id), 1 + lib.CP_MOST_FEATURES
        return _copy(found.candidates, found.candidate_count * width).reshape(-1, width)[
            :, : 1 + Network.COUNT.widths[0]
        ]

    def pause_features(self, id: int) -> Floats:
        return _copy(self._signals_of(id).pause_features, Network.PAUSE.widths[0])

    def skip_hearts(self) -> None:
        """It saves time in a fit."""
        lib.cp_monitor_skip_hearts(self._handle)


def _copy(values: Any, count: int) -> Floats:
    return np.frombuffer(ffi.buffer(values, 4 * count), np.float32).copy() if count else np.empty(0, np.float32)
