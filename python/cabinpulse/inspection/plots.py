"""The plots of a stretch. Each is drawn as SVG for a given width in inches."""

from typing import Any

import numpy as np

from cabinpulse.evaluate.aligned import Aligned
from cabinpulse.inspection.arc import Arc
from cabinpulse.inspection.stretch import Seat, Stretch
from cabinpulse.inspection.withheld import NOT_FOUND, Gap
from cabinpulse.model.arrays import Array, Floats
from cabinpulse.model.reports import Reason
from cabinpulse.outputs.words import spaced
from cabinpulse.report import figures
from cabinpulse.report.figures import GREEN, INK, MUTED, PHONE, SERIES, Drawing, drawing
from cabinpulse.report.plots import show_power

_COLOURS = {"breathing": figures.BREATHING, "heart": figures.HEART}
_UNITS = {"breathing": "breaths/min", "heart": "beats/min"}
_REASON_COLOURS = {
    NOT_FOUND: INK,
    Reason.SETTLING: "#c5cddc",
    Reason.MOVING: figures.AMBER,
    Reason.NO_CLEAR_RHYTHM: figures.VIOLET,
    Reason.TWO_RHYTHMS: "#8a6d4b",
    Reason.NOT_BREATHING: figures.RED,
    Reason.NO_PULSE: figures.RED,
}
_REJECTED = "#9aa5ba"
_DOT: dict[str, Any] = {"linestyle": "", "marker": "o", "ms": 3.5, "mew": 0.8}


def _finished(plot: Drawing, width_in: float, from_s: float, to_s: float) -> bytes:
    """With one legend for all its plots, and the seconds that the reports and --from count in."""
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in reversed(plot.axes))
    if named := {label: handle for each in pairs for handle, label in each}:
        columns = 2 if width_in == PHONE else 7
        plot.figure.legend(named.values(), named, loc="outside lower center", ncols=columns, handlelength=1.3)
    plot.axes[-1].set(xlim=(from_s, to_s), xlabel="s")
    plot.axes[-1].xaxis.get_major_locator().set_params(integer=True, steps=[1, 2, 5, 10])
    return plot.svg()


def _legend_in(width_in: float, rows_on_a_phone: int) -> float:
    return 0.25 + 0.17 * (rows_on_a_phone if width_in == PHONE else 1)


def _column(stretch: Stretch, seat: Seat, name: str) -> Floats:
    return np.array([getattr(seat.occupants.get(t), name, None) for t in stretch.seconds], float)


def tracks(stretch: Stretch, width_in: float) -> bytes:
    assert stretch.ranges_m is not None
    first_s = stretch.to_s - len(stretch.places) + 1
    seen = [(t, each.range_m, each.azimuth_deg) for t, places in enumerate(stretch.places, first_s) for each in places]
    seen_s, *coordinates = np.array(seen, float).reshape(-1, 3).T
    names = {"range_m": "range, m"} | ({"azimuth_deg": "azimuth, °"} if np.isfinite(coordinates[1]).any() else {})
    with drawing(
        width_in, *[2.3, 1.3][: len(names)], more_in=_legend_in(width_in, 1 + len(stretch.seats) // 2)
    ) as plot:
        show_power(plot, np.array(stretch.motion), stretch.ranges_m, first_s - 1, stretch.to_s)
        for axes, (name, label), values in zip(plot.axes, names.items(), coordinates, strict=False):
            axes.plot(seen_s, values, **_DOT | {"ms": 2.5}, mfc="white", mec=MUTED, label="candidate")
            for n, seat in enumerate(stretch.seats.values()):
                line = stretch.seconds, _column(stretch, seat, name)
                axes.plot(*line, color="white", linewidth=3)
                axes.plot(*line, color=SERIES[n % len(SERIES)], linewidth=1.8, label=f"track {n + 1}")
            axes.set_ylabel(label)
        return _finished(plot, width_in, stretch.from_s, stretch.to_s)


def rate(
    stretch: Stretch, seat: Seat, vital: str, gaps: list[Gap], reference: Aligned | None, width_in: float
) -> bytes:
    seconds, given_bpm = np.array(stretch.seconds, float), _column(stretch, seat, f"{vital}_bpm")
    chosen, rejected = np.full(len(seconds), np.nan), list[tuple[int, float]]()
    for n, t in enumerate(stretch.seconds):
        if found := seat.choices.get(t):
            chosen[n] = found.best.bpm if vital == "heart" else found.breathing_bpm
            rejected += [(t, bpm) for bpm in ([found.rival.bpm] if vital == "heart" else found.counts_bpm) if bpm > 0]
    with drawing(width_in, 1.7, 0.9, 0.2, more_in=_legend_in(width_in, 4)) as plot:
        rates, qualities, lane = plot.axes
        rates.plot(seconds, given_bpm, ".-", ms=4, color=_COLOURS[vital], label="given", zorder=4)
        if (withheld := np.isnan(given_bpm) & (chosen > 0)).any():
            look = {"mfc": "white", "mec": _COLOURS[vital], "zorder": 3}
            rates.plot(seconds[withheld], chosen[withheld], **_DOT, **look, label="best guess, withheld")
        if rejected:
            rates.plot(*zip(*rejected, strict=True), **_DOT | {"ms": 1.5}, color=_REJECTED, label="other candidates")
        if reference and np.isfinite(true_bpm := reference.bpm(vital, seconds)).any():
            rates.plot(seconds, true_bpm, color=GREEN, linewidth=4, alpha=0.45, label="reference")
        rates.set_ylabel(_UNITS[vital])
        figures.at_least(rates, 10)
        if not any(np.isfinite(line.get_ydata()).any() for line in rates.lines):
            rates.set_yticks([])
        qualities.plot(seconds, _column(stretch, seat, f"{vital}_quality"), color=INK)
        qualities.axhline(stretch.least_qualities[vital], color=MUTED, linestyle=":", label="least quality")
        qualities.set(ylim=(-0.05, 1.05), ylabel="quality")
        for gap in (gap for gap in gaps if gap.vital == vital):
            colour = _REASON_COLOURS.get(gap.reason, MUTED)
            lane.axvspan(gap.first_s - 0.5, gap.last_s + 0.5, color=colour, linewidth=0, label=spaced(gap.reason))
        lane.set_yticks([0.5], ["withheld"])
        lane.grid(False)
        return _finished(plot, width_in, stretch.from_s, stretch.to_s + 0.5)


def iq_path(arc: Arc) -> bytes:
    with drawing(2.3, 1.85) as plot:
        (axes,) = plot.axes
        axes.plot(arc.path.real, arc.path.imag, color=figures.VIOLET, linewidth=0.7)
        if not arc.doubt:
            turn = np.linspace(0, 2 * np.pi, 100)
            axes.plot(np.cos(turn), np.sin(turn), ":", color=MUTED, linewidth=0.8)
            axes.plot(0, 0, "+", color=MUTED)
        axes.set(xticks=[], yticks=[], xlabel="I", ylabel="Q")
        axes.set_aspect("equal", "datalim")
        return plot.svg()


def motion(stretch: Stretch, seat: Seat, reference: Aligned | None, width_in: float) -> bytes | None:
    waves, belt = seat.chest.waveforms(stretch.to_s), reference.belt() if reference else None
    wanted = [
        ("displacement, mm", INK, waves.t_s, waves.displacement_mm),
        ("breathing", figures.BREATHING, stretch.times_s, seat.breathing.values),
    ]
    if belt:
        wanted.append(("belt", GREEN, stretch.times_s, np.interp(stretch.times_s, *belt, left=np.nan, right=np.nan)))
    if not (rows := [row for row in wanted if np.isfinite(row[-1]).any()]):
        return None
    with drawing(width_in, *[1.4 if colour == INK else 0.8 for _, colour, _, _ in rows]) as plot:
        for axes, (label, colour, times_s, values) in zip(plot.axes, rows, strict=True):
            axes.plot(times_s, values, color=colour, linewidth=1)
            axes.set_ylabel(label)
            if colour != INK:
                axes.set_yticks([])
        return _finished(plot, width_in, stretch.from_s, stretch.to_s)


def beats(stretch: Stretch, seat: Seat, reference: Aligned | None, span_s: tuple[int, int], width_in: float) -> bytes:
    def inside(times_s: Floats) -> Array:
        return (times_s >= span_s[0]) & (times_s < span_s[1])

    times_s, values = (each[inside(stretch.times_s)] for each in (stretch.times_s, seat.heartbeat.values))
    ends_s, lengths_ms = np.reshape(seat.intervals, (-1, 2)).T
    given_s = np.concatenate([ends_s, ends_s - lengths_ms / 1000])
    given_s, true = given_s[inside(given_s)], reference.beats() if reference else None
    with drawing(width_in, *[0.9] * (1 + bool(seat.choices)), more_in=_legend_in(width_in, 3)) as plot:
        wave = plot.axes[0]
        if true:
            look = {"transform": wave.get_xaxis_transform(), "color": GREEN, "alpha": 0.6, "linewidth": 1}
            wave.vlines(true.ends_s[inside(true.ends_s)], 0, 1, **look, label="reference")
        wave.plot(times_s, values, color=figures.HEART, linewidth=0.9)
        wave.plot(given_s, np.interp(given_s, times_s, values), **_DOT, color=INK, label="in a given interval")
        wave.set(yticks=[], ylabel="heartbeat")
        wave.grid(False)
        for evidence in plot.axes[1:]:
            best, rival = (each.rows[inside(each.rows[:, 0])] for each in (seat.best, seat.rival))
            # In a movement the signal says nothing, and the rhythm alone goes on.
            is_beat = (best[:, 1] > 0.5) & (best[:, 2] != 0)
            evidence.axhline(0, color=MUTED, linewidth=0.6)
            evidence.vlines(best[:, 0], 0, best[:, 2], color=figures.HEART, linewidth=0.8)
            evidence.plot(*best[is_beat, ::2].T, **_DOT, color=figures.HEART, label="chosen beat")
            evidence.plot(*best[~is_beat, ::2].T, **_DOT, mfc="white", mec=figures.HEART, label="due, not seen")
            look = {"transform": evidence.get_xaxis_transform(), "color": _REJECTED, "marker": "x"}
            evidence.plot(rival[:, 0], np.full(len(rival), 0.95), **_DOT | look, label="rival rhythm")
            evidence.margins(y=0.2)
            evidence.set_ylabel("log odds")
        return _finished(plot, width_in, *span_s)
