"""The range-Doppler map, for plots."""

import numpy as np

from cabinpulse.core.radar import RadarChain, StreamName
from cabinpulse.core.spectra import Doppler
from cabinpulse.model.signals import Place, RangeDoppler

_SPAN_S = 12.8


class Picture:
    def __init__(self, chain: RadarChain) -> None:
        self._chain = chain
        self._doppler: Doppler | None = None

    def latest(self) -> RangeDoppler | None:
        ranges_m, stream = self._chain.ranges_m, self._chain.stream(StreamName.BREATHING, _SPAN_S)
        if ranges_m is None or not len(stream.rows):
            return None
        self._doppler = self._doppler or Doppler(1 << round(np.log2(_SPAN_S * stream.rate_hz)), len(ranges_m))
        frames, length = stream.rows[-self._doppler.length :], self._doppler.length
        power = sum(self._doppler.run(frames[:, antenna]) for antenna in range(frames.shape[1]))
        has_azimuth = frames.shape[1] > 1
        places = [
            Place(
                range_m=round(float(place["range_m"]), 2),
                azimuth_deg=round(float(place["azimuth_deg"]), 1) if has_azimuth else None,
                level_db=round(float(place["level_db"]), 1),
                presence=round(float(place["presence"]), 2),
            )
            for place in np.sort(self._chain.peaks(), order="level_db")[::-1]
        ]
        return RangeDoppler(ranges_m, np.arange(length // 2) * stream.rate_hz / length, np.asarray(power), places)
