"""Change the alert path in one place at a time, and fail if its tests do not notice.

Usage: python -m tools.checks.mutation [--again] [FILE...]

Each FILE is a part of a path, such as health/car. With --again, only the survivors of the last run are tried.
"""

import json
import os
import sys
import tomllib
from pathlib import Path

from tools.checks.mutant_runs import survivors
from tools.checks.mutants import mutants_of

ROOT = Path(__file__).resolve().parents[2]
_STORIES = [
    f"tests/health/test_{name}.py" for name in ("car", "misleading_signs", "left_behind", "alerts", "every_state")
]
_CAN, _PINS = ["tests/outputs/test_can.py"], ["tests/outputs/test_indicators.py"]
# From the car's state to the pins and the CAN frames: each file, its tests, and its parts if not all of them.
PATH: dict[str, tuple[list[str], tuple[str, ...]]] = {
    **{f"health/{name}.py": (_STORIES, ()) for name in ("car", "aboard", "care", "left_behind", "alarm")},
    "health/alerts.py": (_STORIES, ()),
    "health/alerting.py": (_STORIES, ()),
    "model/vehicle.py": (_STORIES, ("is_moving",)),
    "storage/parked_state.py": (["tests/storage/test_parked_state.py"], ()),
    "outputs/parked.py": (["tests/outputs/test_parked.py"], ()),
    "outputs/indicators.py": (_PINS, ()),
    "outputs/pins.py": (_PINS, ("set", "close", "_add_output")),
    "outputs/can_frames.py": (_CAN, ()),
    "outputs/can_messages.py": (_CAN, ("raw", "encode", "crc8")),
}
_LAST_SURVIVORS = ROOT / "build/surviving_mutants.json"


def main(arguments: list[str]) -> int:
    os.chdir(ROOT)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    parts = [each for each in arguments if each != "--again"] or [""]
    if unknown := [part for part in parts if not any(part in file for file in PATH)]:
        sys.exit(f"{unknown[0]} is not in the alert path, which is {', '.join(PATH)}")
    harmless = tomllib.loads(Path(__file__).with_name("harmless_mutants.toml").read_text())
    last = json.loads(_LAST_SURVIVORS.read_text()) if _LAST_SURVIVORS.exists() else {}
    _LAST_SURVIVORS.parent.mkdir(exist_ok=True)
    total = unexplained = 0
    for file in (file for file in PATH if any(part in file for part in parts)):
        path, (tests, functions), reasons = ROOT / "python/cabinpulse" / file, PATH[file], harmless.get(file, {})
        mutants = list(mutants_of(path.read_text(), functions))
        if "--again" in arguments and file in last:
            mutants = [mutant for mutant in mutants if mutant.name in (*last[file], *reasons)]
        left = survivors(path, mutants, tests) if mutants else []
        last[file] = [mutant.name for mutant in left]
        _LAST_SURVIVORS.write_text(json.dumps(last))
        problems = [f"{mutant.line}: survives: {mutant.name}" for mutant in left if mutant.name not in reasons]
        problems += [f" is listed as harmless, but does not survive: {n}" for n in reasons if n not in last[file]]
        print(*(f"{file}:{each}" for each in problems), f"{file}: {len(mutants)} mutants", sep="\n", flush=True)
        total, unexplained = total + len(mutants), unexplained + len(problems)
    print(f"{total} mutants; {unexplained} are not accounted for")
    return bool(unexplained)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
