"""Simulated drives for the tests, rendered once."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from cabinpulse.model.samples import Block, Layout
from cabinpulse.monitor import Pipeline
from cabinpulse.settings import Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.scenarios import scenario
from cabinpulse.simulate.scene import Person
from cabinpulse.simulate.truth import truth_of


def quick(name, duration_s=45, seed=0, **changes):
    """A named scene at 40 frames a second, which renders faster than 400."""
    return replace(scenario(name, seed=seed, duration_s=duration_s), **{"fps": 40.0} | changes)


@functools.cache
def watched(scene, settings=Settings()):  # noqa: B008
    """The monitor's reports on a scene, and the scene's truth."""
    cabin = Cabin(scene)
    return list(Pipeline(cabin.layout, settings).run(cabin.blocks())), truth_of(cabin)


@functools.cache
def _rendered(scene):
    cabin = Cabin(scene)
    return cabin.radar, np.concatenate([block.frames for block in cabin.blocks()])


def rendered(scene):
    """The radar's format, and a copy of all its frames."""
    radar, frames = _rendered(scene)
    return radar, frames.copy()


def reports_of(radar, frames, cuts=()):
    ends = [*sorted(cuts), len(frames)]
    parts = np.split(frames, ends[:-1])
    blocks = (Block(end_s=end / radar.fps, frames=part) for end, part in zip(ends, parts, strict=True))
    return list(Pipeline(Layout(radar=radar), Settings()).run(blocks))


def errors(reports, truth, field, person=0, from_s=25):
    """The error of a rate in each second that has a true one; NaN where there is no number."""
    wanted = truth["occupants"][person]
    found = []
    for second, true_bpm in zip(truth["t"], wanted[field], strict=True):
        if second >= from_s and true_bpm is not None:
            near = [who for who in reports[second - 1].occupants if abs(who.range_m - wanted["range_m"]) < 0.2]
            value = getattr(near[0], field) if near else None
            found.append(np.nan if value is None else abs(value - true_bpm))
    return np.array(found)


def assert_follows(reports, truth, field, within_bpm, given=0.9, person=0, from_s=25):
    found = errors(reports, truth, field, person, from_s)
    assert np.mean(~np.isnan(found)) >= given
    assert np.nanmax(found) < within_bpm


def assert_alike(reports, wanted):
    """Equal but for the rounding of float32."""
    for report, other in zip(reports, wanted, strict=True):
        for who, same in zip(report.occupants, other.occupants, strict=True):
            assert (who.id, who.seat, who.range_m, who.state) == (same.id, same.seat, same.range_m, same.state)
            assert who.is_child == same.is_child
            assert (who.azimuth_deg, who.elevation_deg) == pytest.approx(
                (same.azimuth_deg, same.elevation_deg), abs=0.11
            )
            assert (who.breathing_bpm, who.heart_bpm) == pytest.approx((same.breathing_bpm, same.heart_bpm), abs=0.05)
            assert np.ravel(who.intervals) == pytest.approx(np.ravel(same.intervals), abs=1)


def with_plain_bodies(scene):
    """With bodies that neither gesture nor stray from the simulator's usual one, and breathe evenly."""
    usual = {name: getattr(Person(), name) for name in ("gestures_per_min", "irregularity", "sway_mm")}
    return replace(scene, variety=0, people=tuple(replace(person, **usual) for person in scene.people))
