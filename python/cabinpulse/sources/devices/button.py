"""The button that acknowledges alerts. A press travels in a block, so that it is recorded and replays."""

import threading
from collections.abc import Generator

from cabinpulse.samples import Block, Layout
from cabinpulse.sources.devices.device import Device


class Button(Device):
    def __init__(self) -> None:
        super().__init__("button", Layout())
        self._pressed = threading.Event()

    def press(self) -> None:
        self._pressed.set()

    def stream(self) -> Generator[None, None, None]:
        while True:
            yield
            self.stopping.wait(1)

    def take(self, origin_s: float, end_s: float) -> Block:
        if pressed := self._pressed.is_set():
            self._pressed.clear()
        return Block(end_s=end_s, acknowledged=pressed)
