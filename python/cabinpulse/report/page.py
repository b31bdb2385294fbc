"""The HTML report of one recording."""

import copy
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from cabinpulse.model.reports import RATE_SPAN_S, Occupant, Report, State
from cabinpulse.model.samples import Block, Layout
from cabinpulse.model.signals import OccupantSignals, Signals
from cabinpulse.outputs.words import age_group, clock, figure, spaced
from cabinpulse.report import plots
from cabinpulse.report.figures import need_matplotlib
from cabinpulse.report.html import Markup, picture, remark, save_page, section, settings_tables, table, tag, tiles
from cabinpulse.report.radar_view import Excerpt, RadarView
from cabinpulse.report.timeline import VITALS, Timeline, Track
from cabinpulse.report.variability import variability_parts
from cabinpulse.settings import Settings

_MOST_PEOPLE_IN_DETAIL = 6
_MOST_ROWS = 200


@dataclass(frozen=True, slots=True)
class _Moment:
    """The second in which a person's signals were clearest."""

    t: int
    clarity: float
    signals: OccupantSignals
    excerpt: Excerpt | None


class HtmlReport:
    """An output that gathers. The monitor must get its blocks through `tap`; `save` then writes the page."""

    def __init__(self, name: str, layout: Layout, settings: Settings, signals: Callable[[], Signals]) -> None:
        need_matplotlib()
        self._name, self._layout, self._settings, self._signals = name, layout, settings, signals
        self._timeline = Timeline()
        self._radar = RadarView(layout) if layout.radar else None
        self._clearest: dict[int, _Moment] = {}

    def tap(self, blocks: Iterable[Block]) -> Iterable[Block]:
        return self._radar.tap(blocks) if self._radar else blocks

    def write(self, report: Report) -> None:
        self._timeline.write(report)
        if self._radar:
            self._radar.step()
        for who in report.occupants:
            clarity = _clarity(who, self._timeline.tracks[who.id])
            if who.id not in self._clearest or clarity > self._clearest[who.id].clarity:
                signals = copy.deepcopy(self._signals().occupants.get(who.id, OccupantSignals()))
                radar = (
                    self._radar if self._radar and (who.range_m is not None or self._radar.ranges_m is None) else None
                )
                self._clearest[who.id] = _Moment(
                    report.t, clarity, signals, radar.excerpt(who.range_m) if radar else None
                )

    def close(self) -> None:
        pass

    def save(self, path: Path) -> None:
        longest = sorted(self._timeline.tracks.values(), key=lambda track: -track.seconds)[:_MOST_PEOPLE_IN_DETAIL]
        tracks = sorted(longest, key=lambda track: track.id)
        settings = tag("details", tag("summary", "Every setting that was used"), settings_tables(self._settings))
        used = section("Sensors and settings", settings_tables(self._layout), settings)
        parts = [self._tiles(), self._summary(), self._time_line(tracks), *map(self._person, tracks), used]
        save_page(path, "report", self._name, parts)

    def _tiles(self) -> Markup:
        timeline, main = self._timeline, self._timeline.main_track()
        names = ", ".join(dict.fromkeys(episode.label for episode in timeline.alerts))
        rates = (
            [
                (label, figure(main.median(f"{vital}_bpm"), 1), f"median; {main.given_percent(vital):.0f}% of the time")
                for vital, label in (("heart", f"Beats/min, {main.seat}"), ("breathing", f"Breaths/min, {main.seat}"))
            ]
            if main
            else []
        )
        return tiles(
            [
                ("Length", clock(timeline.duration_s), f"method: {self._settings.sensing.method}"),
                ("People", str(timeline.most_people), "the most at one time"),
                *rates,
                ("Alerts", str(len(timeline.alerts)), names),
            ]
        )

    def _summary(self) -> Markup:
        if not self._timeline.tracks:
            return section("Summary", tag("p", "Nobody was found. A person is found by their breathing or movements."))
        header = ["Person", "Seat", "Reported", "Place", "Breaths/min", "Beats/min", "Rhythm"]
        rows = [list(_summary_row(track)) for track in list(self._timeline.tracks.values())[:_MOST_ROWS]]
        return section(
            "Summary",
            table(header, rows),
            remark(
                "Rates are medians, with the share of the person's time that had a number, and why the rest had none. "
                "Under a seat stands how long its person was taken for a child or an adult. The rhythm is no diagnosis."
            ),
        )

    def _time_line(self, tracks: list[Track]) -> Markup:
        timeline = self._timeline
        caption = f"Each rate is the mean over the {RATE_SPAN_S} s before. A gap is a time without a trusted number."
        parts = [picture(plots.time_line(timeline, tracks), "Rates, states and alerts", caption)]
        if events := sorted(timeline.alerts + timeline.faults, key=lambda episode: episode.first_s):
            rows = [
                [clock(e.first_s), clock(e.last_s), e.label, e.level or "fault", e.seat or ""]
                for e in events[:_MOST_ROWS]
            ]
            parts.append(table(["From", "To", "Event", "Level", "Seat"], rows))
        if len(events) > _MOST_ROWS:
            parts.append(remark(f"These are the first {_MOST_ROWS} of {len(events)} events."))
        if self._radar and self._radar.ranges_m is not None and self._radar.power().any():
            svg = plots.range_time(self._radar.power(), self._radar.ranges_m, timeline, tracks)
            parts.append(
                picture(svg, "Range-time picture", "The power of what moves. Lines show where people were found.")
            )
        else:
            parts.append(remark("No range-time picture: that needs usable frames from a radar with range bins."))
        if len(tracks) < len(timeline.tracks):
            parts.append(remark(f"The plots show the {len(tracks)} people who stayed longest."))
        return section("Time line", *parts)

    def _person(self, track: Track) -> Markup:
        moment, parts = self._clearest[track.id], []
        from_s = max(moment.t - RATE_SPAN_S, 0)
        if svg := plots.waveforms(moment.signals, from_s, moment.t):
            parts.append(picture(svg, "Waveforms", "The clearest stretch of this person's time. Scales are arbitrary."))
        if moment.excerpt:
            caption = "The same stretch in narrow bands, each at its own scale. Only the v2ifi methods use such modes."
            parts.append(picture(plots.modes(moment.excerpt), "MS-VMD modes", caption))
        else:
            parts.append(remark("No MS-VMD modes: those are made from a radar's frames."))
        return section(f"Person {track.id}: {track.seat}", *parts, *variability_parts(track, self._timeline.duration_s))


def _clarity(who: Occupant, track: Track) -> float:
    episode = track.states[-1]
    steady = min((episode.last_s - episode.first_s) / RATE_SPAN_S, 1) if who.state == State.MEASURING else 0
    return (
        steady + (who.breathing_quality if who.breathing_bpm else 0) + (2 * who.heart_quality if who.heart_bpm else 0)
    )


def _summary_row(track: Track) -> Iterator[str]:
    yield tag("span", tag("i", kind="swatch", style=f"background: {plots.colour_of(track)}"), str(track.id))
    ages = (
        f"{age_group(answer)} {seconds} s" for answer, seconds in track.is_child.most_common() if answer is not None
    )
    yield tag("div", track.seat, remark(", ".join(ages)))
    yield f"{clock(track.states[0].first_s)} to {clock(track.states[-1].last_s)}"
    azimuth_deg = track.median("azimuth_deg")
    yield figure(track.median("range_m"), 2, "\N{NO-BREAK SPACE}m") + (
        "" if azimuth_deg is None else f", {azimuth_deg:+.0f}°"
    )
    for vital in VITALS:
        rate = tag("b", figure(track.median(f"{vital}_bpm"), 1))
        reasons = ", ".join(f"{spaced(reason)} {seconds} s" for reason, seconds in track.reasons[vital].most_common())
        yield tag("div", rate, f" ({track.given_percent(vital):.0f}%)", remark(reasons))
    yield ", ".join(f"{spaced(rhythm)} {seconds} s" for rhythm, seconds in track.rhythms.most_common()) or "-"
