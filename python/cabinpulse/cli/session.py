"""Running a source through the monitor, for the commands that do so."""

import io
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing

import click

from cabinpulse.outputs import Output
from cabinpulse.outputs.text import Csv, JsonLines, PlainTable
from cabinpulse.outputs.words import printable
from cabinpulse.reports import Report
from cabinpulse.samples import Block

SPEED = click.FloatRange(0, 1e6)
LINE_FORMATS: dict[str, type[JsonLines | Csv | PlainTable]] = {"jsonl": JsonLines, "csv": Csv, "table": PlainTable}
_PROGRESS_AFTER_S = 0.7
_LONGEST_SLEEP_S = 86_400


def standard_output(output_format: str, *, live_title: str | None = None) -> Output:
    """With a title, each report shows as it comes: as the live table, if this is a terminal."""
    if output_format == "table" and live_title and sys.stdout.isatty():
        from cabinpulse.outputs.terminal import LiveTable

        return LiveTable(live_title)
    return LINE_FORMATS[output_format](sys.stdout, live=live_title is not None)


def deliver(reports: Iterable[Report], outputs: list[Output]) -> None:
    """Give each report to every output, and close them all whatever happens."""
    with ExitStack() as stack:
        for output in outputs:
            stack.enter_context(closing(output))
        for report in reports:
            for output in outputs:
                output.write(report)


def paced(reports: Iterable[Report], speed: float) -> Iterator[Report]:
    """Holds each report back until its time, at `speed` times real time; 0 is as fast as possible."""
    start_s = time.monotonic()
    for report in reports:
        if speed > 0:
            time.sleep(min(max(start_s + report.t / speed - time.monotonic(), 0), _LONGEST_SLEEP_S))
        yield report


class HeldLines(io.StringIO):
    """Lines for a terminal that also shows a progress bar. They wait here until they can go above the bar."""

    def take(self) -> str:
        text = self.getvalue()
        self.truncate(self.seek(0))
        return text

    def flush(self) -> None:
        if text := self.take():
            print(text, end="", flush=True)


def with_progress(
    blocks: Iterable[Block], duration_s: float | None, title: str, held: HeldLines | None = None
) -> Iterator[Block]:
    """Shows a bar on standard error, if that is a terminal and the work takes long enough to need one."""
    start_s, remaining, held = time.monotonic(), iter(blocks), held or HeldLines()
    for block in remaining:
        yield block
        held.flush()
        if time.monotonic() - start_s > _PROGRESS_AFTER_S and sys.stderr.isatty():
            break
    else:
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(escape(printable(title)), total=duration_s, completed=int(block.end_s))
        for block in remaining:
            progress.update(task, completed=block.end_s)
            yield block
            if text := held.take():
                progress.console.out(text, end="", highlight=False)
