"""The page of `cabinpulse inspect`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from cabinpulse.evaluate.aligned import Aligned
from cabinpulse.evaluate.clock import Clock
from cabinpulse.evaluate.comparison_text import TITLES, clock_text
from cabinpulse.inspection import plots
from cabinpulse.inspection.stretch import PATH_S, Seat, Stretch
from cabinpulse.inspection.withheld import gaps, reason_at
from cabinpulse.outputs.explanations import REASONS, alert_label
from cabinpulse.outputs.words import figure, spaced
from cabinpulse.report.figures import PHONE, WIDE
from cabinpulse.report.html import Markup, picture, remark, save_page, section, table, tag, tiles
from cabinpulse.report.timeline import VITALS

_BEATS_S = 20
_CANDIDATES = {
    "breathing": "Each candidate is a count of the breaths in another waveform or band.",
    "heart": "The other candidate is the best rhythm with another rate.",
}


@dataclass(frozen=True, slots=True)
class Worn:
    """A reference, and who wore it."""

    name: str
    seat: str
    aligned: Aligned
    clock: Clock


def save_inspection(path: Path, name: str, method: str, stretch: Stretch, seats: list[str], worn: Worn | None) -> None:
    alerts = dict.fromkeys(spaced(alert_label(alert)) for each in stretch.reports for alert in each.alert_details)
    faults = dict.fromkeys(fault for each in stretch.reports for fault in each.faults)
    head = [
        ("Seconds", f"{stretch.from_s} to {stretch.to_s}", f"method: {method}"),
        ("Seats taken", str(len(stretch.seats)), ", ".join(stretch.seats)),
        ("Alerts", str(len(alerts)), ", ".join(alerts)),
        ("Faults", str(len(faults)), "; ".join(faults)),
    ]
    people = (_seat(stretch, seat, worn if worn and worn.seat == seat else None) for seat in seats)
    save_page(path, "inspection", name, [tiles(head), _map(stretch), *people])


def _picture(draw: Callable[[float], bytes | None], title: str, caption: str = "") -> list[Markup]:
    return [picture(svg, title, caption, for_phones=draw(PHONE))] if (svg := draw(WIDE)) else []


def _map(stretch: Stretch) -> Markup:
    parts = [] if stretch.seats else [tag("p", "Nobody was found. A person is found by their breathing or movements.")]
    if np.any(stretch.motion):
        caption = "The power of what moves. A candidate is a place where the tracker sees somebody, or nearly does."
        names = "".join(f" Track {n}: {seat}." for n, seat in enumerate(stretch.seats, 1))
        parts += _picture(partial(plots.tracks, stretch), "Motion and tracks", caption + names)
    else:
        parts.append(remark("No map: that needs usable frames from a radar with range bins."))
    return section("The map", *parts)


def _seat(stretch: Stretch, name: str, worn: Worn | None) -> Markup:
    seat, reference = stretch.seats[name], worn.aligned if worn else None
    found = list(gaps(stretch, seat))
    parts = [remark(f"The reference is {worn.name}. Its clock offset is {clock_text(worn.clock)}.")] if worn else []
    if found:
        advice = dict.fromkeys(REASONS[gap.reason].advice for gap in found if gap.reason in REASONS)
        parts += [table(["Withheld", "When", "Reason", "Why"], [gap.cells for gap in found], "prose")]
        parts += [remark(" ".join(advice))] if any(advice) else []
    else:
        parts.append(tag("p", "Both rates were given in every second."))
    for vital in VITALS:
        draw = partial(plots.rate, stretch, seat, vital, found, reference)
        parts += _picture(draw, TITLES[vital], _CANDIDATES[vital] if seat.choices else "")
    parts += [*_chest(stretch, seat, reference), *_beats(stretch, seat, reference)]
    return section(name, *parts, tag("details", tag("summary", "Every second"), _seconds(stretch, seat, reference)))


def _chest(stretch: Stretch, seat: Seat, reference: Aligned | None) -> Iterator[Markup]:
    caption = "The breathing waveform is the one that the breaths are counted in. Its scale and sign are arbitrary."
    if seat.doubts and np.isnan(seat.chest.waveforms(stretch.to_s).displacement_mm).any():
        caption += f" Where the displacement is missing, it is mostly because {seat.doubts.most_common(1)[0][0]}."
    yield from _picture(partial(plots.motion, stretch, seat, reference), "The chest's motion", caption)
    paths = [
        picture(
            plots.iq_path(arc), f"I/Q, {max(t - PATH_S, 0)} to {t} s", f"{arc.doubt or 'a clear arc'}.".capitalize()
        )
        for t, arc in seat.arcs.items()
    ]
    if paths:
        yield tag("div", *paths, kind="columns small")


def _beats(stretch: Stretch, seat: Seat, reference: Aligned | None) -> Iterator[Markup]:
    known_s = stretch.times_s[np.isfinite(seat.heartbeat.values)]
    if not len(known_s):
        yield remark("No heartbeat: none was searched for, or this sensor or method shows none.")
    caption = "The log odds are what the signal alone says for a beat at that time: above 0 for it, and below against."
    caption *= bool(seat.choices)
    for from_s in range(stretch.from_s, stretch.to_s, _BEATS_S):
        to_s = min(from_s + _BEATS_S, stretch.to_s)
        if ((known_s >= from_s) & (known_s < to_s)).any():
            draw = partial(plots.beats, stretch, seat, reference, (from_s, to_s))
            yield from _picture(draw, f"Beats, {from_s} to {to_s} s", caption)
            caption = ""


def _seconds(stretch: Stretch, seat: Seat, reference: Aligned | None) -> Markup:
    header, columns = ["Second"], [list(map(str, stretch.seconds))]
    for vital in VITALS:
        people = [seat.occupants.get(t) for t in stretch.seconds]
        reasons = [spaced(reason_at(seat, vital, t) or "") for t in stretch.seconds]
        header += [TITLES[vital], "Quality"]
        columns.append(
            [why or figure(getattr(who, f"{vital}_bpm"), 1) for who, why in zip(people, reasons, strict=True)]
        )
        columns.append([figure(getattr(who, f"{vital}_quality", None), 2) for who in people])
        if reference and vital in reference.reference.kinds:
            header.append("Reference")
            true_bpm = reference.bpm(vital, np.array(stretch.seconds, float))
            columns.append([figure(bpm if bpm > 0 else None, 1) for bpm in true_bpm])
    return table(header, zip(*columns, strict=True))
