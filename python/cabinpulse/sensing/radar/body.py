"""What a method other than the default is given to measure one occupant."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cabinpulse.core.radar import RadarChain, Samples, StreamName
from cabinpulse.model.arrays import Floats
from cabinpulse.model.samples import RadarFormat
from cabinpulse.sensing.readings import Vitals
from cabinpulse.settings import Sensing

# Under this wavelength a breath turns the phase by more than a full circle.
_MMWAVE_M = 0.015


def is_mmwave(radar: RadarFormat) -> bool:
    return radar.wavelength_m < _MMWAVE_M


@dataclass(frozen=True, slots=True)
class Body:
    """One occupant in one second that is free of movement."""

    chain: RadarChain
    id: int
    default: Vitals
    """What the default method makes of them."""

    def frames(self, span_s: float, name: StreamName = StreamName.PULSE) -> Samples:
        """Time x bins through their beam, at about 40 frames a second, with the bin that moves most first."""
        found = self.chain.body(self.id, name, span_s)
        lag = max(round(found.rate_hz / 2), 1)
        motion = (np.abs(found.rows[lag::lag] - found.rows[:-lag:lag]) ** 2).sum(axis=0)
        return Samples(found.start_s, found.rate_hz, found.rows[:, np.argsort(-motion)])

    def clean(self, count: int) -> Floats:
        """For the newest `count` of those frames: 1, or 0 in a movement or a gap."""
        return self.chain.clean(self.id, count)

    def calm_frames(self, span_s: float) -> Samples:
        """Those of the frames that came after the last movement or gap."""
        found = self.frames(span_s)
        return found.after(self.clean(len(found.rows)) == 0)


class Estimator(Protocol):
    """A method's state for one occupant."""

    def estimate(self, body: Body) -> Vitals: ...


class Default:
    def estimate(self, body: Body) -> Vitals:
        return body.default


Method = Callable[[RadarFormat, Sensing], Estimator]
"""Makes each occupant's estimator."""
