"""The settings of the health stage."""

from cabinpulse.settings.section import Section


class Alerts(Section, frozen=True, kw_only=True):
    """The limits and timings of the alerts."""
