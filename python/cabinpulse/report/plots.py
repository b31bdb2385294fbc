"""The plots of a recording's report, each as SVG."""

import math

import numpy as np

from cabinpulse.health.series import Series
from cabinpulse.health.spectrum import HF, LF, Band, Spectrum
from cabinpulse.model.arrays import Floats
from cabinpulse.model.reports import State
from cabinpulse.model.signals import OccupantSignals, Trace
from cabinpulse.outputs.words import spaced
from cabinpulse.report import figures
from cabinpulse.report.figures import (
    HALF,
    MOST_VECTOR_POINTS,
    WIDE,
    Drawing,
    drawing,
    legend_above,
    time_axis,
    with_gaps,
)
from cabinpulse.report.radar_view import Excerpt
from cabinpulse.report.timeline import Episode, Timeline, Track

_STATE_COLOURS = {
    State.SETTLING: "#c5cddc",
    State.MEASURING: "#8fd8bf",
    State.MOVING: figures.AMBER,
    State.NOT_BREATHING: figures.RED,
}
_PICTURE_RANGE_DB = 45


def colour_of(track: Track) -> str:
    return figures.SERIES[(track.id - 1) % len(figures.SERIES)]


def _bars(episodes: list[Episode], label: str | None = None) -> list[tuple[int, int]]:
    return [
        (episode.first_s - 1, episode.last_s - episode.first_s + 1)
        for episode in episodes
        if label in (None, episode.label)
    ]


def time_line(timeline: Timeline, tracks: list[Track]) -> bytes:
    alerts = list(dict.fromkeys(episode.label for episode in timeline.alerts))
    lanes = [f"person {track.id}" for track in tracks] + alerts + ["faults"] * bool(timeline.faults)
    with drawing(WIDE, 1.6, 1.6, 0.15 + 0.22 * len(lanes)) as plot:
        heart, breathing, events = plot.axes
        for axes, vital, label, span in ((heart, "heart", "beats/min", 10), (breathing, "breathing", "breaths/min", 5)):
            for track in tracks:
                times_s = track.column("t")
                line = with_gaps(times_s, track.column(f"{vital}_bpm"), np.diff(times_s) > 1)
                axes.plot(*line, color=colour_of(track), label=f"person {track.id}")
            axes.broken_barh(_bars(timeline.alerts), (0, 1), transform=axes.get_xaxis_transform(), color="#fbe6e6")
            axes.set_ylabel(label)
            figures.at_least(axes, span)
            if all(track.median(f"{vital}_bpm") is None for track in tracks):
                axes.set_yticks([])
                axes.text(0.5, 0.5, f"no {vital} rate", ha="center", color=figures.MUTED, transform=axes.transAxes)
        for lane, track in enumerate(tracks):
            for state, colour in _STATE_COLOURS.items():
                label = "" if lane else spaced(state)
                events.broken_barh(_bars(track.states, spaced(state)), (lane - 0.3, 0.6), facecolor=colour, label=label)
        for lane, name in enumerate(alerts, len(tracks)):
            events.broken_barh(_bars(timeline.alerts, name), (lane - 0.3, 0.6), color=figures.RED)
        events.broken_barh(_bars(timeline.faults), (len(lanes) - 1.3, 0.6), color=figures.INK)
        events.set_yticks(range(len(lanes)), lanes)
        events.set_ylim(max(len(lanes), 1) - 0.5, -0.5)
        events.grid(False, axis="y")
        time_axis(events, 0, timeline.duration_s)
        if tracks:
            legend_above(heart)
            legend_above(events, handlelength=1)
        return plot.svg()


def show_power(plot: Drawing, power: Floats, ranges_m: Floats, from_s: float, to_s: float) -> None:
    """Time x range, on the first axes."""
    db = 10 * np.log10(np.maximum(power.T, 1e-30))
    top_db, half_bin_m = np.quantile(db, 0.998), (ranges_m[1] - ranges_m[0]) / 2
    low_db = min(max(top_db - _PICTURE_RANGE_DB, np.quantile(db, 0.3)), top_db - 15)
    extent = (from_s, to_s, ranges_m[0] - half_bin_m, ranges_m[-1] + half_bin_m)
    look = {"cmap": "magma", "vmin": low_db - top_db, "vmax": 0, "interpolation": "bilinear"}
    image = plot.axes[0].imshow(db - top_db, origin="lower", aspect="auto", extent=extent, **look)
    plot.figure.colorbar(image, label="dB", pad=0.01, aspect=25).outline.set_visible(False)
    plot.axes[0].grid(False)


def range_time(power: Floats, ranges_m: Floats, timeline: Timeline, tracks: list[Track]) -> bytes:
    with drawing(WIDE, 2.5) as plot:
        (axes,) = plot.axes
        show_power(plot, power, ranges_m, 0, timeline.duration_s)
        for track in tracks:
            times_s, track_m = track.column("t"), track.column("range_m")
            if not np.isnan(track_m).all():
                axes.plot(times_s, track_m, color="white", linewidth=2.6)
                axes.plot(times_s, track_m, color=colour_of(track), linewidth=1.4)
        axes.set_ylabel("range, m")
        time_axis(axes, 0, timeline.duration_s)
        return plot.svg()


def modes(excerpt: Excerpt) -> bytes:
    speed, found, centres_hz = excerpt.modes()
    times_s = excerpt.start_s + np.arange(len(speed)) / excerpt.rate_hz
    labels = ["chest's speed", *(f"mode {n}\n{60 * hz:.0f} a minute" for n, hz in enumerate(centres_hz, 1))]
    with drawing(WIDE, *[0.55] * len(labels)) as plot:
        for n, (axes, values, label) in enumerate(zip(plot.axes, [speed, *found], labels, strict=True)):
            axes.plot(times_s, values, color=figures.VIOLET if n else figures.INK, linewidth=1)
            axes.set_yticks([])
            axes.set_ylabel(label, rotation=0, ha="right", va="center")
        time_axis(plot.axes[-1], max(times_s[0], 0), times_s[-1])
        return plot.svg()


def waveforms(signals: OccupantSignals, from_s: float, to_s: float) -> bytes | None:
    wave = signals.pulse_wave
    beats = {"beat": signals.beats_s}
    landmarks = (
        {"beat": wave.beats_s, "notch": wave.notches_s, "diastolic peak": wave.diastolic_peaks_s} if wave else {}
    )
    wanted: list[tuple[Trace | None, str, str, dict[str, list[float]]]] = [
        (signals.breathing, "breathing", figures.BREATHING, {}),
        (signals.heartbeat, "heartbeat", figures.HEART, beats),
        (wave, "pulse wave,\ndrawn and\nnot measured", figures.VIOLET, landmarks),
    ]
    rows = [(trace, label, colour, marks) for trace, label, colour, marks in wanted if trace and len(trace.values)]
    if not rows:
        return None
    with drawing(WIDE, *[0.8] * len(rows)) as plot:
        for axes, (trace, label, colour, marks) in zip(plot.axes, rows, strict=True):
            axes.plot(trace.times_s, trace.values, color=colour)
            for (name, marks_s), fill in zip(marks.items(), (figures.INK, "white", figures.AMBER), strict=False):
                heights = np.interp(marks_s, trace.times_s, trace.values)
                axes.plot(marks_s, heights, "o", ms=3.5, mfc=fill, mec=figures.INK, mew=0.6, label=name)
            if len(marks) > 1:
                legend_above(axes)
            axes.set_yticks([])
            axes.set_ylabel(label, rotation=0, ha="right", va="center")
        time_axis(plot.axes[-1], from_s, to_s)
        return plot.svg()


def tachogram(series: Series, duration_s: int) -> bytes:
    with drawing(WIDE, 1.6) as plot:
        (axes,) = plot.axes
        line = with_gaps(series.ends_s, series.lengths_ms, ~series.joined)
        axes.plot(*line, ".-", color=figures.HEART, ms=3, lw=0.9, rasterized=len(series) > MOST_VECTOR_POINTS)
        axes.set_ylabel("interval, ms")
        time_axis(axes, 0, duration_s)
        return plot.svg()


def poincare(series: Series, sd1_ms: float | None, sd2_ms: float | None) -> bytes:
    firsts_ms, nexts_ms = series.lengths_ms[:-1][series.joined], series.lengths_ms[1:][series.joined]
    mean_ms = series.lengths_ms.mean()
    with drawing(HALF, 2.9) as plot:
        (axes,) = plot.axes
        axes.plot(
            firsts_ms,
            nexts_ms,
            "o",
            color=figures.HEART,
            ms=3.5,
            mew=0,
            alpha=0.5,
            rasterized=len(series) > MOST_VECTOR_POINTS,
        )
        axes.axline((mean_ms, mean_ms), slope=1, color=figures.MUTED, linewidth=0.6)
        if sd1_ms is not None and sd2_ms is not None:
            angles = np.linspace(0, 2 * math.pi, 100)
            along, across = sd2_ms * np.cos(angles) / math.sqrt(2), sd1_ms * np.sin(angles) / math.sqrt(2)
            label = f"SD1 {sd1_ms:.1f} ms, SD2 {sd2_ms:.1f} ms"
            axes.plot(mean_ms + along - across, mean_ms + along + across, color=figures.INK, label=label)
            legend_above(axes)
        axes.set(xlabel="interval, ms", ylabel="next interval, ms")
        axes.set_aspect("equal", "datalim")
        return plot.svg()


def spectrum(found: Spectrum) -> bytes:
    step_hz = 0.0025
    hz = np.arange(1, 201) * step_hz
    density = np.array([found.power_ms2(Band(at - step_hz / 2, at + step_hz / 2, 0)) for at in hz]) / step_hz
    with drawing(HALF, 2.9) as plot:
        (axes,) = plot.axes
        axes.plot(hz, density, color=figures.INK, linewidth=1)
        for band, name, colour in ((LF, "LF", figures.AMBER), (HF, "HF", figures.BREATHING)):
            inside = (hz > band.from_hz - step_hz / 2) & (hz < band.to_hz + step_hz / 2)
            axes.fill_between(hz, density, where=inside, color=colour, alpha=0.45, linewidth=0, label=name)
        axes.set(xlabel="frequency, Hz", ylabel="ms²/Hz", xlim=(0, hz[-1]), ylim=(0, None))
        legend_above(axes, handlelength=1)
        return plot.svg()
