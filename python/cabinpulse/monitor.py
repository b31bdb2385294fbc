"""The one path for live and recorded data: sources, sensing, health, and a report each second."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from cabinpulse.health.alerting import Alerting
from cabinpulse.health.car import Car
from cabinpulse.health.stage import Health
from cabinpulse.model.memory import Memory
from cabinpulse.model.reports import Report
from cabinpulse.model.samples import Block, Layout
from cabinpulse.model.signals import Signals
from cabinpulse.sensing.sensors import Sensors
from cabinpulse.settings import Settings
from cabinpulse.sources.seconds import Seconds


class Pipeline:
    """Causal, in bounded memory, and on the samples' own clock."""

    def __init__(self, layout: Layout, settings: Settings) -> None:
        self._seconds = Seconds(layout)
        self._car = Car(layout.has_vehicle)
        self._sensors = Sensors(layout, settings)
        self._health, self._alerting = Health(settings), Alerting(settings, self._car)
        self._t = 0
        self.radar = self._sensors.radar
        """The way to the frames behind the last report; None without a radar."""

    def run(self, blocks: Iterable[Block]) -> Iterator[Report]:
        """A later call goes on where this one ended."""
        for block in blocks:
            if block.memory:
                for part in (self._car, self._sensors, self._alerting):
                    part.restore(block.memory)
            if block.baseline is not None:
                self._health.carried_baseline = block.baseline
            for second in self._seconds.completed_by(block):
                yield self._step(second)

    def memory(self) -> Memory:
        """What a monitor that starts after the last report needs, as the `memory` of its first block."""
        return self._sensors.remembered(self._alerting.remembered(self._t))

    def signals(self) -> Signals:
        """What lies behind the report that `run` gave last, for plots."""
        return self._sensors.signals()

    def _step(self, second: Block) -> Report:
        self._t = int(second.end_s)
        self._car.step(second.vehicle[0][1], second.accel)
        reading = self._sensors.step(second, self._car.signals)
        reading = replace(reading, faults=[*second.faults, *reading.faults])
        reading = self._health.step(self._t, reading, self._car.signals)
        return replace(self._alerting.step(self._t, reading, second.acknowledged), time=second.time)
