"""Rewrites the table of mounts in docs/mount.md, in about three minutes: python -m tools.accuracy.mounts"""

import os
import re
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from cabinpulse.coverage.cases import Story, cases
from cabinpulse.coverage.installation import Installation
from cabinpulse.coverage.radars import NAMED_RADARS, radar_model
from cabinpulse.coverage.sheet import Sheet, Tally, outcome_of
from cabinpulse.model.mount import DRIVER, FRONT_PASSENGER
from cabinpulse.outputs.words import figure
from cabinpulse.settings import Settings
from tools.accuracy.tables import table

_PAGE = Path(__file__).resolve().parents[2] / "docs" / "mount.md"
_ROUNDS = 2
_INSTALLED = (
    ("iwr6843aop", "roof"),
    ("iwr6843aop", "mirror"),
    ("iwr6843isk", "mirror"),
    ("bgt60", "roof"),
    ("bgt60", "mirror"),
    ("a121", "windshield"),
    ("x4", "windshield"),
)
_HEADERS = [
    "Radar",
    "Mount",
    "Front seats",
    "Rear seats",
    "Front footwells",
    "Rear footwells",
    "Climbs in",
    "Quiet when empty",
    "Least margin",
]


def _row(radar: str, mount: str) -> list[str]:
    installation = Installation(radar_model(NAMED_RADARS[radar]), mount, "medium", Settings())
    sheet = Sheet(installation, Tally([outcome_of(case, installation) for case in cases(0, _ROUNDS)]))
    groups = {(in_footwell, is_front): Tally([]) for in_footwell in (False, True) for is_front in (True, False)}
    for place, tally in sheet.places.items():
        groups[place.in_footwell, place.seat in (DRIVER, FRONT_PASSENGER)].outcomes.extend(tally.outcomes)
    tallies = [*groups.values(), sheet.all.where(story=Story.CLIMBS_IN), sheet.all.where(story=Story.NOBODY)]
    cells = [str(tally) if tally.has_passed else f"**{tally}**" for tally in tallies]
    return [installation.radar.name, mount, *cells, figure(sheet.all.least_margin_db, 0, " dB")]


if __name__ == "__main__":
    made = table(_HEADERS, (_row(*each) for each in _INSTALLED)).strip() + "\n"
    page = re.sub(r"\| Radar \| Mount \|.*\n(\|.*\n)*", lambda _: made, _PAGE.read_text("utf-8"))
    _PAGE.write_text(page, "utf-8")
    print(made)
