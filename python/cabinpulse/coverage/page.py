"""The sheet as an HTML page, with a picture of the cabin."""

from pathlib import Path

from cabinpulse.coverage import text
from cabinpulse.coverage.cases import Place, Story
from cabinpulse.coverage.installation import rear_m
from cabinpulse.coverage.sheet import Sheet, Tally, Verdict
from cabinpulse.model.mount import REAR_SEATS
from cabinpulse.report import html
from cabinpulse.report.figures import AMBER, BREATHING, GREEN, INK, MUTED, RED
from cabinpulse.report.html import Markup, tag
from cabinpulse.simulate.geometry import CarBody, chest_place_m

_COLOURS = {Verdict.SEEN: GREEN, Verdict.PARTLY: AMBER, Verdict.UNSEEN: RED}
# The picture's unit is the centimetre.
_BORDER_CM, _ARROW_CM = 12, 16


def save_page(path: Path, sheet: Sheet) -> None:
    installation, tables = sheet.installation, text.tables(sheet)
    stories = {
        story: html.section(
            text.TITLES[story], html.remark(text.RULES[story]), html.table(header, ([*map(_marked, r)] for r in rows))
        )
        for story, (header, *rows) in tables.items()
    }
    caption = f"Each place has its passes, and its median and least margin. {text.MARGIN} The blue dot is the radar."
    cabin = html.section("The cabin from above", html.picture(cabin_svg(sheet), "Simulated", caption))
    tiles = html.tiles(
        (text.TITLES[story], str(sheet.all.where(story=story)), "simulated cases passed") for story in Story
    )
    summary = (text.described(installation), text.conclusion(sheet), text.CAUTION)
    parts = [
        html.section("Summary", *(tag("p", sentence) for sentence in summary)),
        tiles,
        tag("div", cabin, tag("div", stories[Story.CLIMBS_IN], stories[Story.NOBODY], kind="stack"), kind="columns"),
        stories[Story.LEFT],
    ]
    html.save_page(path, "coverage", f"Simulated coverage: {installation.radar.name}", parts)


def _marked(cell: str) -> Markup:
    words = [tag("b", word, kind="failed") if word.startswith("FAIL") else word for word in cell.split(", ")]
    return tag("span", *[part for word in words for part in (", ", word)][1:])


def _shape(name: str, *children: str, **attributes: float | str) -> Markup:
    values = {key.replace("_", "-"): v if isinstance(v, str) else f"{v:.4g}" for key, v in attributes.items()}
    return tag(name, *children, **values)


def cabin_svg(sheet: Sheet) -> bytes:
    """The driver's side is on the left. The boot is left out, unless the radar is in it."""
    body, viewpoint = sheet.installation.body, sheet.installation.viewpoint
    (x_m, y_m, _), (side, rear, _) = viewpoint.mount.place_m, viewpoint.axes[2]
    left, top, width = -50 * body.width_m, 100 * body.front_m, 100 * body.width_m
    height = 100 * min(max(body.row_m + 0.45, y_m), rear_m(body)) - top
    parts = [
        _shape("rect", x=left, y=top, width=width, height=height, rx=14, fill="#f3f5f9", stroke="#c5cddc"),
        _shape("text", "front", y=top - 3, fill=MUTED),
        *(_place(body, place, tally) for place, tally in sheet.places.items()),
        _shape("path", d=f"M{-100 * x_m} {100 * y_m}l{-_ARROW_CM * side} {_ARROW_CM * rear}", stroke=BREATHING),
        _shape("circle", cx=-100 * x_m, cy=100 * y_m, r=3.5, fill=BREATHING, stroke="#fff"),
    ]
    box = f"{left - _BORDER_CM} {top - _BORDER_CM} {width + 2 * _BORDER_CM} {height + 2 * _BORDER_CM}"
    look = {"font_family": "system-ui, sans-serif", "font_size": 4.4, "text_anchor": "middle", "fill": INK}
    return _shape("svg", *parts, xmlns="http://www.w3.org/2000/svg", viewBox=box, **look).encode()  # type: ignore[arg-type]


def _place(body: CarBody, place: Place, tally: Tally) -> Markup:
    x_m, y_m, _ = chest_place_m(body, place.seat, "footwell" if place.in_footwell else "seated", 1)
    is_rear, colour = place.seat in REAR_SEATS, _COLOURS[tally.verdict]
    # Three boxes share the car's width.
    third_cm = 100 * body.width_m / 3 - 1
    x_cm, width, height = -third_cm * x_m / body.seat_m, third_cm - 2, 24 if place.in_footwell else 38
    name = "footwell" if place.in_footwell else place.seat.removeprefix("rear-") if is_rear else place.seat
    lines = [(name, "600"), (tally.verdict.value, "400"), (str(tally), "400"), (text.margins(tally), "400")]
    box = {"x": -width / 2, "y": -height / 2, "width": width, "height": height, "rx": 4}
    return _shape(
        "g",
        _shape("rect", fill=colour, fill_opacity=0.2, stroke=colour, stroke_width=0.6, **box),
        *(_shape("text", line, y=5.2 * n - 6.2, font_weight=weight) for n, (line, weight) in enumerate(lines)),
        transform=f"translate({x_cm:.1f} {100 * y_m:.1f})",
    )
