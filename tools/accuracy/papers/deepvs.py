"""DeepVS's claim: a heart rate that is about 5 a minute off on average, from people who move."""

from collections import defaultdict
from collections.abc import Iterator

import msgspec

from cabinpulse.monitor import Pipeline
from cabinpulse.settings import Sensing, Settings
from tools.accuracy.breath_timing import Tally
from tools.accuracy.learned_people import EVEN
from tools.accuracy.reference import scorer
from tools.accuracy.sensor_scores import Sample, recorded
from tools.accuracy.tables import table

_DATA = {
    f"mmwave/rate-{EVEN}": "Real, seated, not trained on (`mmwave/rate`)",
    "mmwave/phase-*": "Real, against ECG (`mmwave/phase`)",
    "life/restless-*": "Synthetic, restless (`life/restless`)",
    "cabin/smooth-*": "Synthetic, on the road (`cabin/smooth`)",
}


def _cell(samples: list[Sample], sensing: Sensing) -> str:
    score = scorer()
    tally: Tally = defaultdict(list)
    for sample in samples:
        reports = Pipeline(sample.layout, Settings(sensing=sensing)).run(sample.blocks)
        score.score(tally, sample.truth, {report.t: msgspec.to_builtins(report) for report in reports})
    row = score.summarise(tally)
    return f"{row['heart mean']:.1f} ({row['heart given']:.0f}%)" if "heart mean" in row else "no rate"


def _rows() -> Iterator[list[str]]:
    judged = [Sensing(method=method) for method in ("deepvs", "default")]
    always = [msgspec.structs.replace(each, least_heart_quality=0) for each in judged]
    for pattern, data in _DATA.items():
        samples = list(recorded(pattern))
        yield [data, *(_cell(samples, sensing) for sensing in (*judged, *always))]


def comparison() -> str:
    return table(["Data", "`deepvs`", "`default`", "`deepvs`, ungated", "`default`, ungated"], _rows())
