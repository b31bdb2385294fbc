"""All of a source's sensors, as one."""

from cabinpulse.errors import InputError
from cabinpulse.samples import Block, Layout
from cabinpulse.sensing.radar.sensor import RadarSensor
from cabinpulse.sensing.readings import Reading
from cabinpulse.sensing.signals import Signals
from cabinpulse.settings import Settings


class Sensors:
    def __init__(self, layout: Layout, settings: Settings) -> None:
        if layout.radar is None:
            raise InputError("the source has no sensor")
        self._radar = RadarSensor(layout, settings)

    def step(self, second: Block) -> Reading:
        return self._radar.step(second)

    def signals(self) -> Signals:
        return self._radar.signals()
