"""What a perfect monitor would say about a scene."""

import math
from typing import Any

import numpy as np

from cabinpulse.model.arrays import Array, Floats
from cabinpulse.model.reports import RATE_SPAN_S
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.physiology import Physiology

_POSITION = ("range_m", "azimuth_deg", "elevation_deg")


def truth_of(cabin: Cabin) -> dict[str, Any]:
    """For each second from 20 on, each person's mean rates over the 20 s before; None where there is none."""
    seconds = np.arange(RATE_SPAN_S, math.floor(cabin.scene.duration_s) + 1)
    people = [_place(cabin, n) | _person(body, seconds.astype(float)) for n, body in enumerate(cabin.bodies)]
    if cabin.radar.bins == 1:
        people = [who | {"range_m": None} for who in people]
    if cabin.layout.radar is None:
        # The other sensors watch the driver alone, and know no range.
        people = [driver | {"range_m": None} for driver in people[:1]]
    return {"t": seconds.tolist(), "occupants": people}


def _place(cabin: Cabin, index: int) -> dict[str, Any]:
    """Directions are given as far as the radar's antennas tell them."""
    person, position = cabin.scene.people[index], cabin.position_of(index)
    told = 1 + int((np.ptp(cabin.radar.antennas_m, axis=0) > 0).sum())
    place: dict[str, Any] = {key: round(value, 3) for key, value in zip(_POSITION[:told], position, strict=False)}
    if person.seat:
        place |= {
            "seat": person.seat,
            "child": person.is_child,
            "place_m": cabin.scene.chest_m(person).round(3).tolist(),
        }
    return place | ({} if person.enters_s is None else {"enters_s": person.enters_s})


def _person(body: Physiology, ends_s: Floats) -> dict[str, Any]:
    person, starts_s = body.person, ends_s - RATE_SPAN_S
    gone_s = math.inf if person.leaves_s is None else person.leaves_s
    present = (ends_s <= gone_s) & (starts_s >= (person.enters_s or 0))
    beating = present & (ends_s <= (math.inf if person.pulse_stops_s is None else body.beats_s[-1]))
    breathing = present.copy()
    for from_s, to_s in person.holds_s:
        breathing &= (ends_s <= from_s) | (starts_s >= to_s)

    def rates(counts_at_ends: Floats, counts_at_starts: Floats, known: Array) -> list[float | None]:
        bpm = ((counts_at_ends - counts_at_starts) * 60 / RATE_SPAN_S).round(3).tolist()
        return [value if is_known else None for value, is_known in zip(bpm, known, strict=True)]

    # One beat before the first, so that the count is right from time 0.
    beats_s = np.append(2 * body.beats_s[0] - body.beats_s[1], body.beats_s)
    beats = [np.interp(times_s, beats_s, np.arange(len(beats_s))) for times_s in (ends_s, starts_s)]
    last_s = min(gone_s, ends_s[-1] if len(ends_s) else RATE_SPAN_S)
    return {
        "leaves_s": person.leaves_s,
        "moves_s": [list(span) for span in person.moves_s],
        "holds_s": [list(span) for span in person.holds_s],
        "breathing_bpm": rates(body.breaths(ends_s), body.breaths(starts_s), breathing) if len(ends_s) else [],
        "heart_bpm": rates(beats[0], beats[1], beating),
        "beats_s": body.beats_s[body.beats_s <= last_s].round(4).tolist(),
    } | ({} if person.pulse_stops_s is None else {"pulse_stops_s": person.pulse_stops_s})
