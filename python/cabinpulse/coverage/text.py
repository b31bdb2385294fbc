"""The sheet in words, as tables for a terminal, and as CSV and JSON."""

import csv
import io
import textwrap
from typing import Any

import msgspec

from cabinpulse.coverage.cases import BLANKET_DB, BREATHING_BPM, LOCKED_DEADLINE_S, UNLOCKED_DEADLINE_S, Place, Story
from cabinpulse.coverage.installation import Installation
from cabinpulse.coverage.sheet import Outcome, Sheet, Tally
from cabinpulse.model.mount import DRIVER, FRONT_PASSENGER, REAR_SEATS
from cabinpulse.outputs.columns import aligned
from cabinpulse.outputs.words import figure, spreadsheet_safe

CAUTION = (
    "All of this is simulated, and none of it is a Euro NCAP test. The simulator's cabin has not been compared with a "
    "real one, and it gives every radar the same noise. Use it to compare mounts, and then try yours in the car."
)
MARGIN = "A margin is the child's breathing over the radar's noise."
TITLES = {
    Story.LEFT: "A child is left in a locked car",
    Story.CLIMBS_IN: "A child climbs into an unlocked car",
    Story.NOBODY: "Nobody is left in the car",
}
RULES = {
    Story.LEFT: (
        f"The alert must come within {LOCKED_DEADLINE_S} s of locking. Each cell gives a sleeping dummy without a "
        f"blanket, and then under one that takes {BLANKET_DB:g} dB. In a seat, the two youngest face the rear."
    ),
    Story.CLIMBS_IN: f"The alert must come within {UNLOCKED_DEADLINE_S} s of the door's shutting.",
    Story.NOBODY: "The same drivers get out and lock the car. No alert may come.",
}
_CABIN_WIDTH, _TEXT_WIDTH = 66, 80


def described(installation: Installation) -> str:
    viewpoint = installation.viewpoint
    name = f"{installation.mount} mount" if isinstance(installation.mount, str) else "mount"
    place = ", ".join(f"{value_m:g}" for value_m in viewpoint.mount.place_m)
    turn = f", and turned by {viewpoint.yaw_deg:g} degrees" if viewpoint.yaw_deg else ""
    mount = f"{name} at [{place}] m, tilted down by {viewpoint.mount.tilt_deg:g} degrees{turn}"
    return f"{installation.radar.name} in a {installation.car} car; {mount}."


def conclusion(sheet: Sheet) -> str:
    empty = sheet.all.where(story=Story.NOBODY)
    doubt = "" if empty.has_passed else " An empty car raised the alert, so some children may have passed by luck."
    return f"{sheet.all} simulated cases passed.{_naming(sheet)}{doubt}"


def _naming(sheet: Sheet) -> str:
    """Only where the monitor uses the cabin's own names."""
    named = [
        each.case.place.seat in each.alert_seats for each in sheet.all.outcomes if each.case.place and each.has_passed
    ]
    return f" {sum(named)} of {len(named)} alerts named the child's seat." if sheet.installation.names_seats else ""


def margins(tally: Tally) -> str:
    return f"{figure(tally.median_margin_db, 0)} dB, least {figure(tally.least_margin_db, 0)}"


def tables(sheet: Sheet) -> dict[Story, list[list[str]]]:
    """Each starts with its header."""
    left = [["Place", *(f"{age} year{'s' * (age > 1)}" if age else "Newborn" for age in BREATHING_BPM)]]
    for place, tally in sheet.places.items():
        pairs = ([tally.where(age_years=age, has_blanket=cover) for cover in (False, True)] for age in BREATHING_BPM)
        left.append([str(place), *(", ".join(map(_result, pair)) for pair in pairs)])
    climbers, empty = sheet.all.where(story=Story.CLIMBS_IN), sheet.all.where(story=Story.NOBODY)
    climbed = dict.fromkeys(outcome.case.place for outcome in climbers.outcomes)
    return {
        Story.LEFT: left,
        Story.CLIMBS_IN: [
            ["Place", "3 years"],
            *([str(each), _result(climbers.where(place=each))] for each in climbed),
        ],
        Story.NOBODY: [["Quiet cars", "Result"], [str(empty), "pass" if empty.has_passed else "FAIL"]],
    }


def _result(tally: Tally) -> str:
    """For several rounds, it counts the failures."""
    if tally.has_passed:
        return "pass"
    return "FAIL" if len(tally.outcomes) == 1 else f"FAIL {len(tally.outcomes) - tally.passed}/{len(tally.outcomes)}"


def sheet_text(sheet: Sheet) -> str:
    parts = [_wrapped(f"SIMULATED coverage: {described(sheet.installation)}"), _cabin(sheet), MARGIN]
    for story, rows in tables(sheet).items():
        parts += [f"{TITLES[story]}\n{_wrapped(RULES[story])}", aligned(rows, left=range(len(rows[0])))]
    return "\n\n".join([*parts, _wrapped(conclusion(sheet)), _wrapped(CAUTION)]) + "\n"


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _TEXT_WIDTH)


def _cabin(sheet: Sheet) -> str:
    """From above, with the radar between the rows that it lies between."""
    places, front, lines = sheet.places, (DRIVER, FRONT_PASSENGER), []
    for seats, in_footwell in ((front, True), (front, False), (REAR_SEATS, True), (REAR_SEATS, False)):
        row = [place for seat in seats if (place := Place(seat, in_footwell)) in places]
        cells = [
            ["footwell" if in_footwell else place.seat, f"{tally.verdict.upper()}, {tally}", margins(tally)]
            for place, tally in ((place, places[place]) for place in row)
        ]
        cells = cells if len(cells) == len(REAR_SEATS) else [cells[0], [""] * 3, cells[1]]
        lines += ["", *("".join(cell.center(_CABIN_WIDTH // 3) for cell in line) for line in zip(*cells, strict=True))]
    lines.append("")
    body, (x_m, y_m, _) = sheet.installation.body, sheet.installation.viewpoint.mount.place_m
    gap = sum(y_m > behind_m for behind_m in (-0.7, -0.2, body.row_m / 2, body.row_m))
    column = round((_CABIN_WIDTH - len("(radar)")) * min(max(0.5 - x_m / body.width_m, 0), 1))
    lines[4 * gap] = " " * column + "(radar)"
    inside = [f"|{line:<{_CABIN_WIDTH}}|" for line in lines]
    return "\n".join([f"/{' front ':-^{_CABIN_WIDTH}}\\", *inside, f"\\{' rear ':-^{_CABIN_WIDTH}}/"])


def _row(outcome: Outcome) -> dict[str, Any]:
    case = outcome.case
    return {
        "simulated": True,
        "story": case.story.value,
        "seat": case.place and case.place.seat,
        "in_footwell": case.place and case.place.in_footwell,
        "age_years": case.age_years,
        "blanket": case.has_blanket,
        "seed": case.seed,
        "margin_db": outcome.margin_db,
        "deadline_s": case.deadline_s,
        "alert_s": outcome.alert_s,
        "alert_seats": outcome.alert_seats,
        "passed": outcome.has_passed,
    }


def sheet_csv(sheet: Sheet) -> str:
    rows = [_row(each) | {"alert_seats": spreadsheet_safe("; ".join(each.alert_seats))} for each in sheet.all.outcomes]
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: str(v).lower() if isinstance(v, bool) else v for key, v in row.items()} for row in rows)
    return text.getvalue()


def sheet_json(sheet: Sheet) -> str:
    installation = sheet.installation
    places = [
        {
            "seat": place.seat,
            "in_footwell": place.in_footwell,
            "verdict": tally.verdict,
            "passed": tally.passed,
            "cases": len(tally.outcomes),
            "median_margin_db": tally.median_margin_db,
            "least_margin_db": tally.least_margin_db,
        }
        for place, tally in sheet.places.items()
    ]
    whole = {
        "simulated": True,
        "radar": installation.radar.name,
        "car": installation.car,
        "mount": msgspec.to_builtins(installation.viewpoint.mount) | {"yaw_deg": installation.viewpoint.yaw_deg},
        "places": places,
        "cases": [_row(outcome) for outcome in sheet.all.outcomes],
    }
    return msgspec.json.encode(whole).decode() + "\n"
