"""A read-only live page. The monitor only leaves a snapshot each second; the server's threads do the rest."""

import time
from collections.abc import Callable

from cabinpulse.model.reports import Report
from cabinpulse.model.signals import Signals
from cabinpulse.outputs.dashboard.access import Access
from cabinpulse.outputs.dashboard.server import Server, Trips
from cabinpulse.outputs.dashboard.snapshot import Snapshots
from cabinpulse.settings import Settings

# An open page asks four times a second, so this is enough for it to learn of the end.
_FAREWELL_S = 0.6


class Dashboard:
    def __init__(
        self,
        signals: Callable[[], Signals],
        settings: Settings,
        title: str,
        address: str | None = None,
        token: str | None = None,
        trips: Trips | None = None,
    ) -> None:
        access = Access.of(address, token)
        self._signals, self._snapshots = signals, Snapshots(settings, title)
        self._server = Server(access, self._snapshots.latest, trips)
        self.url = access.url(self._server.port)

    def write(self, report: Report) -> None:
        self._snapshots.add(report, self._signals())

    def close(self) -> None:
        self._snapshots.end()
        if time.monotonic() - self._server.last_asked_s < 2 * _FAREWELL_S:
            time.sleep(_FAREWELL_S)
        self._server.stop()
