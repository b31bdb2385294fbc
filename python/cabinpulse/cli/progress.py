"""Progress bars for the commands that work through a source, or through a list."""

import io
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from cabinpulse.model.samples import Block
from cabinpulse.outputs.words import printable

_PROGRESS_AFTER_S = 0.7

_Item = TypeVar("_Item")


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


def counted(items: Sequence[_Item], title: str) -> Iterable[_Item]:
    """Shows a bar on standard error, if that is a terminal."""
    from rich.console import Console
    from rich.progress import track

    return track(items, title, console=Console(stderr=True), transient=True) if sys.stderr.isatty() else items
