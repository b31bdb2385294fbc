"""Every state of the two tables that any inputs can reach, with inputs that go missing and a restart at every step.

From each, somebody who is aboard a standing car and not looked after must lead to an alert within the deadline.
"""

import functools
import itertools
import pickle
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from cabinpulse.health import car, care
from cabinpulse.model.memory import Carer, Phase
from cabinpulse.model.reports import LOOK_S, Reason, State
from cabinpulse.model.samples import Vehicle
from cabinpulse.settings import Settings
from stories import CHILD, WELL, Run, part, person, unread

UNLOCKED_S = 20
SETTINGS = msgspec.convert({"alerts": {"occupant_left_behind": {"unlocked_after_s": UNLOCKED_S}}}, Settings)
ROAD = np.repeat(np.arange(8.0) % 2, 6).reshape(-1, 3)
SIGNALS = [Vehicle(*each) for each in itertools.product((True, False, None), (True, False, None), (9, 0, None))]
SIGNALS += [Vehicle(True, True, 0, True), Vehicle(door_open=True)]
HELD = (unread(State.SETTLING, Reason.NO_SIGNAL), unread(State.SETTLING, Reason.NO_SIGNAL, "passenger-1"))
CABINS = [((), False), ((WELL,), False), ((CHILD,), False), ((WELL, CHILD), False), ((), True), (HELD, True)]
INPUTS = [part(1, *who, vehicle=signals, faulty=blind)[0] for who, blind in CABINS for signals in SIGNALS]
INPUTS += [part(1, *who, vehicle=Vehicle(on), accel=ROAD)[0] for who, _ in CABINS[2:4] for on in (True, None)]


def copy(run):
    return pickle.loads(pickle.dumps(run))


def state_of(run, report):
    """The two tables' states, and what is stored. Runs that differ only in timers or in who is aboard count as one."""
    memory = run.memory()
    stage = memory.left and bool(memory.left.escalation.level)
    carer = run.alerting._left_behind._care.carer
    return run.car.phase, carer, run.car.is_locked, is_sealed_in(run), memory.trip, stage, report is None


def is_sealed_in(run):
    """The driver is taken to be in a locked car, whether they are found or not."""
    known = run.alerting._left_behind._care
    return known.carer == Carer.UNSEEN_DRIVER or known._is_shut_in or known._awaits_unseen_s > 0


@functools.cache
def reachable():
    """A run that is in each state. Each input is held for one second, and then for as long as a look takes."""
    first = Run(SETTINGS, has_bus=True)
    found = {state_of(first, None): first}
    waiting = [first]
    while waiting:
        start = pickle.dumps(waiting.pop())
        for second in INPUTS:
            run = pickle.loads(start)
            for held_s in (1, LOOK_S):
                for _ in range(held_s):
                    report = run.step(second)
                for each, last in ((run, report), (run.restarted(), None)):
                    if (state := state_of(each, last)) not in found:
                        found[state] = copy(each)
                        waiting.append(found[state])
    return found


def is_raised(wanted, run, second, deadline_s, *, restarts):
    """A fault shows in each report, and takes a run of three seconds to raise its alert."""
    for _ in range(deadline_s):
        report = run.step(second)
        if wanted & set(report.alerts):
            return True
        run = run.restarted() if restarts and not report.faults else run
    return False


def exits(run, signals):
    """The run after the driver has got out. Nobody leaves a car that runs and stays locked."""
    if not is_sealed_in(run):
        yield run
        return
    for opened in (replace(signals, door_open=True), replace(signals, locked=False)):
        left = copy(run)
        left.step(part(1, CHILD, vehicle=opened)[0])
        yield left


@pytest.mark.slow
def test_from_every_state_somebody_who_is_left_raises_an_alert_in_time():
    states = reachable()
    assert {phase for phase, *_ in states} == set(Phase)
    assert {carer for _, carer, *_ in states} == set(Carer)
    standing = [signals for signals in SIGNALS if not signals.speed_m_per_s or signals.ignition is False]
    cabins = [((CHILD,), False), ((person(""),), False), (HELD[1:], True), ((), True)]
    for (state, start), signals in itertools.product(states.items(), standing):
        may_be_moving = state[0] in (Phase.MOVING, Phase.LOST) and signals.speed_m_per_s is None
        # A monitor that has just started looks for the driver first.
        deadline_s = (5 if signals.locked else UNLOCKED_S) + LOOK_S * (not start.alerting._roll.has_looked)
        for run, (who, blind), restarts in itertools.product(exits(start, signals), cabins, (False, True)):
            # A fault is an answer only where the monitor cannot know.
            cannot_know = blind or (may_be_moving and signals.ignition is not False)
            wanted = {"occupant_left_behind", "sensor_fault"} if cannot_know else {"occupant_left_behind"}
            [second] = part(1, *who, vehicle=signals, faulty=blind)
            assert is_raised(wanted, copy(run), second, deadline_s, restarts=restarts), (state, second, restarts)


def test_each_table_has_a_next_state_for_every_state_and_input():
    for phase, sign, locked in itertools.product(Phase, car.Sign, (False, True)):
        following = car.next_phase(phase, sign, locked)
        # Only a signal that is heard can put a car in use, and only a movement can do so while it stays locked.
        if following in (Phase.RUNNING, Phase.MOVING):
            assert sign in (car.Sign.IDLES, car.Sign.RUNS, car.Sign.MOVES)
            assert sign == car.Sign.MOVES or not (locked and phase in (Phase.PARKED, Phase.STARTED_REMOTELY))
        assert (following == Phase.MOVING) == (sign == car.Sign.MOVES)
        assert following == Phase.PARKED or sign != car.Sign.STANDS
        assert following == Phase.LOST or sign != car.Sign.SHAKES
        assert following != Phase.STARTED_REMOTELY or (locked and sign in (car.Sign.IDLES, car.Sign.RUNS))
        if sign in (car.Sign.SILENT, car.Sign.RUNS):
            assert (following == Phase.LOST) == (phase in (Phase.MOVING, Phase.LOST))
    for carer, wheel in itertools.product(Carer, care.Wheel):
        keeps = (carer, wheel) in ((Carer.DRIVER, care.Wheel.KEPT), (Carer.UNSEEN_DRIVER, care.Wheel.SEALED))
        given = {"DRIVEN": Carer.DRIVER, "DRIVEN_UNSEEN": Carer.UNSEEN_DRIVER, "TAKEN": Carer.AT_THE_WHEEL}
        assert care.next_carer(carer, wheel) == given.get(wheel.name, carer if keeps else Carer.NOBODY)
