"""The motion gate: when, and at which ranges, frames hold a body movement or a gap."""

import numpy as np

from cabinpulse.arrays import Array, Floats
from cabinpulse.sensing.history import History
from cabinpulse.sensing.radar.frontend import HISTORY_S, FrontEnd

SLOTS_PER_S = 2
# Road bumps reach 10 times the usual power of the steps between frames; shifting in the seat passes 50.
_ONSET_RATIO = 20.0
_TAIL_RATIO = 4.0
_USUAL_QUANTILE = 0.7
_SPREAD_M = 0.11


class MotionGate:
    """Compares the power of the frame-to-frame steps with its usual level, for each bin and half second.

    The past is judged anew each second, so a restless start is recognised once the person has settled.
    """

    def __init__(self, front: FrontEnd) -> None:
        self._front = front
        self._power = History(SLOTS_PER_S, HISTORY_S, (front.bins,), np.float32)
        self._gaps = History(SLOTS_PER_S, HISTORY_S, (), np.bool_)
        self._reach = max(1, round(_SPREAD_M / front.bin_m))
        self._seen = 0
        self._judged: dict[int, Array] = {}

    def update(self, usable: bool) -> None:
        pulse = self._front.pulse
        steps = np.diff(pulse.last(pulse.total - self._seen + 1).view(np.float32), axis=0)
        self._seen = pulse.total
        half = len(steps) // 2
        power = np.square(steps[-2 * half :]).reshape(SLOTS_PER_S, half, -1).sum(axis=1) / half
        # A gap must not pull the usual level down.
        self._power.append(power[:, ::2] + power[:, 1::2] if usable else np.full((SLOTS_PER_S, 1), np.nan))
        self._gaps.append(np.full(SLOTS_PER_S, not usable))
        self._judged.clear()

    def _movement(self, bin_index: int) -> Array:
        """A flag for each half second of the history."""
        if bin_index not in self._judged:
            near = slice(max(bin_index - self._reach, 0), bin_index + self._reach + 1)
            power = self._power.recent(HISTORY_S)[:, near].sum(axis=1)
            known = len(power) - int(np.count_nonzero(self._gaps.recent(HISTORY_S)))
            usual = np.sort(power)[int(_USUAL_QUANTILE * known)] if known else np.inf
            moving = power > _ONSET_RATIO * usual
            if moving.any():
                raised = power > _TAIL_RATIO * usual
                for _ in range(2 * SLOTS_PER_S):
                    moving[1:] |= moving[:-1] & raised[1:]
                    moving[:-1] |= moving[1:] & raised[:-1]
            self._judged[bin_index] = moving
        return self._judged[bin_index]

    def is_moving(self, bin_index: int) -> bool:
        return bool(self._movement(bin_index)[-SLOTS_PER_S:].any())

    def clean_s(self, bin_index: int) -> float:
        """How long the frames have been free of movement and gaps, up to the history's length."""
        spoiled = self._movement(bin_index) | self._gaps.recent(HISTORY_S)
        last = np.flatnonzero(spoiled)
        # The filters' delay, and the last creep of a movement, reach into the next slot.
        return max(len(spoiled) - 2 - int(last[-1]), 0) / SLOTS_PER_S if len(last) else len(spoiled) / SLOTS_PER_S

    def weights(self, bin_index: int, count: int) -> Floats:
        """1 for each of the pulse stream's newest `count` rows that is clean, and 0 for the others."""
        spoiled = self._movement(bin_index) | self._gaps.recent(HISTORY_S)
        if not spoiled.any():
            return np.ones(count, np.float32)
        spoiled[1:] |= spoiled[:-1]
        age_slots = (np.arange(count)[::-1] * (SLOTS_PER_S / self._front.pulse.rate_hz)).astype(int)
        return (~spoiled[::-1][np.minimum(age_slots, len(spoiled) - 1)]).astype(np.float32)
