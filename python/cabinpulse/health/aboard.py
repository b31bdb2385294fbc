"""Who is aboard, and what each has shown since they were found."""

from dataclasses import dataclass

from cabinpulse.model.reports import LOOK_S, Occupant, Reason, State

# A phantom seldom lasts as long as either of these.
CONFIRMED_BY_RATES_S, CONFIRMED_BY_STAYING_S = 20, 60
AWAKE_FOR_S = 300


@dataclass(slots=True, eq=False)
class Aboard:
    who: Occupant
    """As last reported."""
    awake_s: int
    """For how much longer their last movement shows that they are awake."""
    found_s: int = 0
    measured_s: int = 0
    was_lost: bool = False
    """They are taken for somebody who had vanished, and so are no phantom."""

    @property
    def seat(self) -> str | None:
        """None outside the seat zones."""
        return self.who.seat or None

    @property
    def is_seen(self) -> bool:
        """A blind sensor goes on reporting whoever it saw last."""
        return self.who.breathing_reason != Reason.NO_SIGNAL

    @property
    def has_rate(self) -> bool:
        return bool(self.who.breathing_bpm or self.who.heart_bpm)

    @property
    def is_confirmed(self) -> bool:
        return self.was_lost or self.measured_s >= CONFIRMED_BY_RATES_S or self.found_s >= CONFIRMED_BY_STAYING_S

    @property
    def is_awake_adult(self) -> bool:
        return self.who.is_child is False and self.is_seen and self.awake_s > 0

    def has_gone(self, could_leave: bool) -> bool:
        """For somebody who is no longer found. People move as they leave, and a phantom was never there."""
        was_moving = self.who.state in (State.MOVING, State.SETTLING) and self.is_seen
        return not self.is_confirmed or (was_moving and could_leave)


class Roll:
    def __init__(self) -> None:
        self._by_id: dict[tuple[int, bool], Aboard] = {}
        self._looked_s = 0
        self.people: list[Aboard] = []
        self.is_blind = False

    @property
    def has_looked(self) -> bool:
        """For long enough that finding nobody means something."""
        return self._looked_s >= LOOK_S

    def step(self, occupants: list[Occupant], is_blind: bool) -> None:
        known, self._by_id = self._by_id, {}
        for who in occupants:
            # Those outside the zones are numbered by the radar, and the others perhaps by the fusion.
            key = who.id, not who.seat
            person = self._by_id[key] = known.get(key) or Aboard(who, 0)
            person.who, person.found_s = who, person.found_s + 1
            person.measured_s += person.has_rate
            person.awake_s = AWAKE_FOR_S if who.state == State.MOVING else person.awake_s - 1
        self.people, self.is_blind = list(self._by_id.values()), is_blind
        self._looked_s += not is_blind
