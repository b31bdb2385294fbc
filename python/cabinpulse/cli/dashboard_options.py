"""The options that turn the dashboard on, for demo, analyze and run."""

import functools
import importlib.util
import logging
import os
from dataclasses import dataclass
from typing import Any

import click

from cabinpulse.cli.options import Command
from cabinpulse.monitor import Monitor
from cabinpulse.outputs import Output
from cabinpulse.settings import Settings

log = logging.getLogger(__name__)

# Not an option, because other users of a machine can read a command line.
TOKEN_VARIABLE = "CABINPULSE_DASHBOARD_TOKEN"


@dataclass(frozen=True, slots=True)
class DashboardOptions:
    wanted: bool = False
    address: str | None = None

    def settings(self, settings: Settings) -> Settings:
        """The settings for the monitor that feeds the page."""
        return with_pulse_wave_if_possible(settings) if self.wanted else settings

    def outputs(self, monitor: Monitor, settings: Settings, title: str) -> list[Output]:
        """The dashboard, already listening; nothing if it is not wanted."""
        if not self.wanted:
            return []
        from cabinpulse.outputs.dashboard import Dashboard

        dashboard = Dashboard(monitor.signals, settings, title, self.address, os.environ.get(TOKEN_VARIABLE) or None)
        log.info("the dashboard is at %s", dashboard.url)
        return [dashboard]


def with_dashboard(command: Command) -> Command:
    """Adds --dashboard and --dashboard-address, and passes `dashboard`, a DashboardOptions."""

    @click.option("--dashboard", is_flag=True, help="Also serve a live page for a browser.")
    @click.option(
        "--dashboard-address",
        metavar="[HOST:]PORT",
        help="Where that page listens. Beyond this machine it needs a token.  [default: 127.0.0.1:8750]",
    )
    @functools.wraps(command)
    def wrapper(*, dashboard: bool, dashboard_address: str | None, **rest: Any) -> Any:
        return command(
            dashboard=DashboardOptions(dashboard or dashboard_address is not None, dashboard_address), **rest
        )

    return wrapper


def with_pulse_wave_if_possible(settings: Settings) -> Settings:
    return settings.with_pulse_wave() if importlib.util.find_spec("onnxruntime") else settings
