"""Where reports go."""

from typing import Protocol

from cabinpulse.reports import Report


class Output(Protocol):
    def write(self, report: Report) -> None: ...

    def close(self) -> None: ...
