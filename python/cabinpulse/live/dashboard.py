"""Starting the dashboard, for a live run, a demo or a replay."""

import functools
import logging
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from cabinpulse.outputs import Output
from cabinpulse.settings import Settings

if TYPE_CHECKING:
    from cabinpulse.monitor import Pipeline

log = logging.getLogger(__name__)

# Not an option, because other users of a machine can read a command line.
TOKEN_VARIABLE = "CABINPULSE_DASHBOARD_TOKEN"


@dataclass(frozen=True, slots=True)
class DashboardOptions:
    wanted: bool = False
    address: str | None = None
    token: str | None = field(default=None, repr=False)

    def or_from(self, settings: Settings) -> "DashboardOptions":
        """The table [dashboard] gives what the command line does not."""
        if not (table := settings.dashboard):
            return self
        return DashboardOptions(True, self.address or table.address, table.secret("token"))

    def outputs(self, monitor: "Pipeline", settings: Settings, title: str) -> list[Output]:
        """The dashboard, already listening; nothing if it is not wanted."""
        if not self.wanted:
            return []
        from cabinpulse.outputs.dashboard import Dashboard

        token = os.environ.get(TOKEN_VARIABLE) or self.token
        dashboard = Dashboard(monitor.signals, settings, title, self.address, token, _trips(settings))
        log.info("the dashboard is at %s", dashboard.url)
        return [dashboard]


def _trips(settings: Settings) -> Callable[[int | None], bytes] | None:
    if not (settings.state and settings.state.trips):
        return None
    from cabinpulse.trips.keeping import trip_file
    from cabinpulse.trips.page import answer

    return functools.partial(answer, trip_file(settings), settings.state.profile)
