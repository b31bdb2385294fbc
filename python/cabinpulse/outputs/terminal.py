"""The live table."""

from collections import deque

from rich import box
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from cabinpulse.model.reports import Alert, Level, Occupant, Reason, Report, State
from cabinpulse.outputs.explanations import alert_label, explained, missing_rates
from cabinpulse.outputs.words import age_group, clock, printable, spaced

_BARS = "▁▂▃▄▅▆▇█"
_ASCII_BARS = "_.-~^"
_TREND_CELLS, _SECONDS_PER_CELL = 10, 4
_SEAT_WIDTH = 11
_STATE_STYLES = {
    State.SETTLING: "dim",
    State.MEASURING: "green",
    State.MOVING: "yellow",
    State.NOT_BREATHING: "bold red",
}
_LEVEL_STYLES = {Level.ADVICE: "cyan", Level.WARNING: "bold yellow", Level.URGENT: "bold white on red"}
_REASON_WORDS = {Reason.NO_CLEAR_RHYTHM: "unclear", Reason.NOT_BREATHING: "none"}


def trend(values: list[float | None], least_span: float, bars: str = _BARS) -> str:
    """One bar for every few seconds, with a gap where there was no number. Changes under `least_span` look small."""
    cells = values[::-_SECONDS_PER_CELL][::-1]
    known = [value for value in cells if value is not None]
    if not known:
        return ""
    middle, span = (max(known) + min(known)) / 2, max(max(known) - min(known), least_span)
    return "".join(" " if v is None else bars[round(((v - middle) / span + 0.5) * (len(bars) - 1))] for v in cells)


def _health_lines(who: Occupant, seat_width: int) -> list[Text]:
    facts = (age_group(who.is_child), f"rhythm: {spaced(who.rhythm)}" if who.rhythm else "")
    parts = ["   ".join(filter(None, facts))] if any(facts) else []
    if found := who.variability:
        values = (("RMSSD {:.0f} ms", found.rmssd_ms), ("SDNN {:.0f} ms", found.sdnn_ms), ("LF/HF {:.1f}", found.lf_hf))
        parts.append("   ".join(form.format(value) for form, value in values if value is not None))
    for name, indicator in (("drowsiness", who.drowsiness), ("stress", who.stress)):
        if indicator:
            causes = spaced(", ".join(indicator.causes)).replace("rmssd", "RMSSD").replace("sdnn", "SDNN")
            parts.append(f"{name} {indicator.score}" + (f" ({causes})" if causes else ""))
    return [Text(f"{'' if n else printable(who.seat):<{seat_width}}  {part}", "dim") for n, part in enumerate(parts)]


def _advice_lines(who: Occupant) -> list[Text]:
    """Only where waiting may not be enough."""
    reasons = dict.fromkeys(missing_rates(who).values())
    lasting = [reason for reason in reasons if reason not in (Reason.SETTLING, Reason.MOVING, Reason.NOT_BREATHING)]
    return [Text(f"{printable(who.seat)}: {explained(reason)}", "dim") for reason in lasting]


def _alert_line(alert: Alert, t: int) -> Text:
    facts = [spaced(alert_label(alert)), printable(alert.seat or ""), f"for {t - alert.since_s + 1} s"]
    facts.append("acknowledged" if alert.acknowledged else "")
    return Text.assemble(
        (f"{alert.level.upper():<7}", _LEVEL_STYLES[alert.level]), "  ", ", ".join(filter(None, facts))
    )


class CabinTable:
    """The newest report, with each occupant's recent rates."""

    def __init__(self, title: str, *, ascii_only: bool = False) -> None:
        self._title, self._bars = printable(title), _ASCII_BARS if ascii_only else _BARS
        self._report = Report(t=0)
        self._past: dict[int, deque[Occupant]] = {}

    def write(self, report: Report) -> None:
        past = {
            who.id: self._past.get(who.id, deque(maxlen=_TREND_CELLS * _SECONDS_PER_CELL)) for who in report.occupants
        }
        for occupant in report.occupants:
            past[occupant.id].append(occupant)
        self._report, self._past = report, past

    def render(self) -> RenderableType:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
        for header, width in (
            ("Seat", _SEAT_WIDTH),
            ("Range", 6),
            ("State", 13),
            ("Breaths/min", 17),
            ("Beats/min", 17),
        ):
            table.add_column(header, min_width=width, no_wrap=True)
        for who in self._report.occupants:
            past = self._past[who.id]
            table.add_row(
                Text(printable(who.seat)),
                "-" if who.range_m is None else f"{who.range_m:.2f} m",
                Text(spaced(who.state), _STATE_STYLES[who.state]),
                self._rate([then.breathing_bpm for then in past], who.breathing_reason, 4, "cyan"),
                self._rate([then.heart_bpm for then in past], who.heart_reason, 8, "magenta"),
            )
        lines: list[RenderableType] = [Text.assemble((self._title, "bold"), f"   {clock(self._report.t)}\n"), table]
        if not self._report.occupants:
            lines.append(Text("Looking for occupants..." if self._report.t < 20 else "Nobody found.", "dim"))
        seat_width = max([_SEAT_WIDTH, *(len(who.seat) for who in self._report.occupants)])
        notes = [line for who in self._report.occupants for line in _health_lines(who, seat_width)]
        alerts = [_alert_line(alert, self._report.t) for alert in self._report.alert_details]
        advice = [line for who in self._report.occupants for line in _advice_lines(who)]
        for group in filter(None, (notes, advice, alerts)):
            lines += ["", *group]
        lines += [Text(printable(fault), "yellow") for fault in self._report.faults]
        return Group(*lines)

    def _rate(self, values: list[float | None], reason: Reason | None, least_span: float, style: str) -> Text:
        if values[-1] is None:
            return Text(_REASON_WORDS.get(reason, spaced(reason)) if reason else "-", "dim")
        return Text.assemble((f"{values[-1]:5.1f}  ", "bold"), (trend(values, least_span, self._bars), style))


class LiveTable:
    def __init__(self, title: str, console: Console | None = None) -> None:
        console = console or Console()
        self._table = CabinTable(title, ascii_only=console.options.ascii_only)
        self._live = Live(self._table.render(), console=console, auto_refresh=False)
        self._live.start(refresh=True)

    def write(self, report: Report) -> None:
        self._table.write(report)
        self._live.update(self._table.render(), refresh=True)

    def close(self) -> None:
        self._live.stop()
