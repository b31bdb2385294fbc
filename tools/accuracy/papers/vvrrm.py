"""VVRRM's claim: choosing among several sensors gives better intervals than any fixed one."""

from collections.abc import Iterator
from dataclasses import replace

from tools.accuracy.sensor_cases import SEAT_IDLING, SEAT_TALKING
from tools.accuracy.sensor_scores import Sample, scores, simulated
from tools.accuracy.tables import table

# In the order of the simulated seat's sensors. Its last feels only noise.
_PLACES = ("low on the backrest", "in the middle of the backrest", "high on the backrest", "on the lap belt")


def with_one_sensor(sample: Sample, sensor: int) -> Sample:
    assert sample.layout.seat is not None
    blocks = [replace(block, seat=block.seat[:, [sensor, -1]]) for block in sample.blocks if block.seat is not None]
    return replace(sample, layout=replace(sample.layout, seat=replace(sample.layout.seat, sensors=2)), blocks=blocks)


def _rows() -> Iterator[list[str]]:
    sets = [list(simulated(replace(scene, seat_hz=500.0) for scene in each)) for each in (SEAT_IDLING, SEAT_TALKING)]

    def cells(method: str, sensor: int | None = None) -> Iterator[str]:
        for samples in sets:
            row = scores((s if sensor is None else with_one_sensor(s, sensor) for s in samples), [method])[method]
            yield f"{row['ibi mean']:.0f} ms ({row['ibi given']:.0f}%)"

    for sensor, place in enumerate(_PLACES):
        yield [f"Only the one {place}", *cells("vvrrm", sensor)]
    yield ["Chosen among the four (`vvrrm`)", *cells("vvrrm")]
    yield ["`default`", *cells("default")]


def comparison() -> str:
    return table(["Sensor", "Still people of seven heights", "People who talk and lean"], _rows())
