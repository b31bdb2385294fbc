"""The radar as a whole: one second of frames in, a reading of everyone in the cabin out."""

import dataclasses
import math
from typing import Any

import numpy as np
from msgspec.structs import replace

from cabinpulse.core.radar import RadarChain, Samples
from cabinpulse.model.faults import Fault
from cabinpulse.model.memory import Echoes, Memory
from cabinpulse.model.reports import Occupant, Reading, Reason, State
from cabinpulse.model.samples import Block, Layout, RadarFormat
from cabinpulse.model.signals import NO_SIGNALS, OccupantSignals, Signals, Trace
from cabinpulse.model.vehicle import Vehicle
from cabinpulse.sensing.cabin_seats import cabin_seats, can_name_seats
from cabinpulse.sensing.radar.body import Body, Estimator, Method
from cabinpulse.sensing.radar.calibration import UNCALIBRATED, Calibration, Scale
from cabinpulse.sensing.radar.picture import Picture
from cabinpulse.sensing.readings import Rate, Vitals
from cabinpulse.sensing.seating import Position, Seating
from cabinpulse.settings import Sensing, Settings

# In the order of their numbers in monitor.h.
_FAULTS: tuple[list[str], ...] = ([], *([fault.value] for fault in Fault))
_STATES = (State.SETTLING, State.MEASURING, State.MOVING, State.NOT_BREATHING)
_ANSWERS = {1: True, 0: None, -1: False}
_REASONS = (None, *(reason for reason in Reason if reason != Reason.NOT_MEASURED))
# No method can measure in these cases.
_UNMEASURABLE = (Reason.MOVING, Reason.NO_SIGNAL, Reason.TWO_RHYTHMS)
_LEAST_BREATHING_QUALITY = 0.65
_FIRST_ECHOES_S, _ECHOES_EVERY_S = 5, 3600


def least_qualities(sensing: Sensing) -> tuple[float, float]:
    """For breathing and for the heart."""
    return sensing.least_breathing(_LEAST_BREATHING_QUALITY), sensing.least_heart_quality


class RadarSensor:
    def __init__(
        self, layout: Layout, settings: Settings, method: Method | None, calibration: Calibration = UNCALIBRATED
    ) -> None:
        """Without a method, the default one measures."""
        assert layout.radar is not None
        self._radar = dataclasses.replace(layout.radar, mount=layout.radar.mount or settings.radar_mount)
        self._sensing, self._method = settings.sensing, method
        self._has_accel = settings.sensing.use_accelerometer and layout.accel_hz is not None
        self._chain = RadarChain(self._radar, layout.accel_hz if self._has_accel else None)
        self._calibration, (breathing, heart) = calibration, least_qualities(self._sensing)
        self._chain.set_least_quality(
            calibration.breathing.least_before(breathing), calibration.heart.least_before(heart)
        )
        self._picture, self._seating = Picture(self._chain), Seating(settings.seats, self._radar.mount)
        self._cabin_mount = self._radar.mount if can_name_seats(self._radar) and not settings.seats else None
        self._seats: dict[int, str] = {}
        self._estimators: dict[int, Estimator] = {}
        self._vitals: dict[int, Vitals] = {}
        self._heartbeats: dict[int, Trace] = {}
        self._echoes: Echoes | None = None
        self._healthy_s, self._echoes_due_s = 0, _FIRST_ECHOES_S
        self.vehicle = Vehicle()
        """The car's signals in the coming second."""

    def restore(self, memory: Memory) -> None:
        self._seating.restore({seat: Position(*place) for seat, place in memory.seats.items()})
        if memory.echoes and memory.echoes.radar == _fingerprint(self._radar):
            self._echoes = memory.echoes
            self._chain.restore_echoes(np.array(memory.echoes.levels_db, np.float32))

    def remembered(self, memory: Memory) -> Memory:
        seats = self._seating.learned if memory.left or memory.trip else {}
        if self._healthy_s >= self._echoes_due_s and (levels_db := self._chain.recall_echoes()) is not None:
            rounded = tuple(round(level) if abs(level) <= 1000 else None for level in levels_db.tolist())
            self._echoes = Echoes(_fingerprint(self._radar), rounded)
            self._echoes_due_s = self._healthy_s + _ECHOES_EVERY_S
        return replace(memory, seats={seat: place[:2] for seat, place in seats.items()}, echoes=self._echoes)

    def step(self, second: Block) -> Reading:
        assert second.frames is not None
        is_shut = bool(self.vehicle.locked and not self.vehicle.door_open) or self.vehicle.is_moving
        if second.time:
            self._chain.expect_echoes()
        self._chain.set_car(self.vehicle)
        reading = self._chain.run(second.frames, second.accel if self._has_accel else None, is_shut=is_shut)
        self._healthy_s += not reading.fault
        found = {who.id: who for who in reading.occupants[0 : reading.occupant_count]}
        positions = {
            id: Position(_known(who.range_m), _known(who.azimuth_deg), _known(who.elevation_deg))
            for id, who in found.items()
        }
        mount = self._cabin_mount
        self._seats = seats = cabin_seats(mount, positions, self._seats) if mount else self._seating.step(positions)
        self._estimators = {id: estimator for id, estimator in self._estimators.items() if id in seats}
        self._heartbeats = {id: trace for id, trace in self._heartbeats.items() if id in seats}
        self._vitals, occupants = {}, list[Occupant]()
        for id, seat in seats.items():
            who = found[id]
            intervals = [
                (round(each.end_s, 3), round(each.length_ms, 1)) for each in who.intervals[0 : who.interval_count]
            ]
            error_ms = round(who.interval_error_ms, 1) if intervals else None
            vitals = Vitals(
                *self._rates(who), intervals, NO_SIGNALS, error_ms, bool(who.has_hidden_beats), bool(who.may_be_talking)
            )
            self._vitals[id] = vitals = self._measured(id, vitals) if self._method else vitals
            state = _STATES[who.state]
            if vitals.breathing.bpm or vitals.heart.bpm:
                state = State.MEASURING if state == State.SETTLING else state
                self._seating.confirm(id)
            occupants.append(vitals.of(id, seat, state, positions[id], _ANSWERS[who.is_child]))
        unseated = [
            Vitals(*self._rates(who)).of(id, "", _STATES[who.state], positions[id], _ANSWERS[who.is_child])
            for id, who in found.items()
            if id not in seats
        ]
        return Reading(
            occupants, [*_FAULTS[reading.fault]], unseated, self._radar.picks_one_person, bool(reading.is_blind)
        )

    def signals(self) -> Signals:
        occupants = {id: self._signals_of(id, vitals) for id, vitals in self._vitals.items()}
        is_own = self._sensing.method.partition(":")[0] not in ("deepvs", "learned")
        least = self._sensing.least_breathing(_LEAST_BREATHING_QUALITY) if is_own else None
        return Signals(occupants, self._picture.latest(), least, self._cabin_mount)

    @property
    def chain(self) -> RadarChain:
        return self._chain

    def body_in(self, seat: str) -> Body | None:
        """The way to the frames behind the last reading. It holds until the next step."""
        id = next((id for id in self._vitals if self._seats[id] == seat), None)
        return None if id is None else Body(self._chain, id, self._vitals[id])

    def _rates(self, who: Any) -> tuple[Rate, Rate]:
        return _rate(who.breathing, self._calibration.breathing), _rate(who.heart, self._calibration.heart)

    def _measured(self, id: int, default: Vitals) -> Vitals:
        assert self._method
        if default.breathing.reason in _UNMEASURABLE:
            return default
        if id not in self._estimators:
            self._estimators[id] = self._method(self._radar, self._sensing)
        default = Vitals(default.breathing, default.heart, default.intervals, self._signals_of(id, default))
        vitals = self._estimators[id].estimate(Body(self._chain, id, default))
        breathing = default.breathing if default.breathing.reason == Reason.NOT_BREATHING else vitals.breathing
        if default.heart.reason == Reason.NO_PULSE:
            return Vitals(breathing, default.heart, [], vitals.signals)
        return Vitals(breathing, vitals.heart, vitals.intervals, vitals.signals)

    def _signals_of(self, id: int, vitals: Vitals) -> OccupantSignals:
        """The default method's are fetched only when they are wanted."""
        if vitals.signals is not NO_SIGNALS or vitals.breathing.reason in _UNMEASURABLE:
            return vitals.signals
        breathing = _trace(self._chain.breathing(id))
        if vitals.heart.bpm is None:
            return OccupantSignals(breathing)
        heartbeat, beats_s = self._chain.heartbeat(id)
        self._heartbeats[id] = _trace(heartbeat).signed_like(self._heartbeats.get(id))
        return OccupantSignals(breathing, self._heartbeats[id], beats_s)


def _fingerprint(radar: RadarFormat) -> str:
    bins = f"{radar.antennas} x {radar.bins} bins of {radar.bin_m} m from {radar.range_start_m} m"
    return f"{radar.carrier_hz:.4g} Hz, {bins}"


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _rate(rate: Any, scale: Scale) -> Rate:
    reason = _REASONS[rate.reason]
    return Rate(None if reason else rate.bpm, scale.of(rate.quality), reason)


def _trace(samples: Samples) -> Trace:
    return Trace(samples.start_s, samples.rate_hz, samples.rows)
