"""Make the C library's weights from nothing, on the simulator: python -m tools.fit [PART...]"""

import argparse
import importlib
import subprocess
import sys
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
# Each part sees the scenes through those before it.
_FILES = {
    "tracker": "tracker/cell_weights.inc",
    "breathing": "breathing/count_weights.inc",
    "pause": "breathing/pause_weights.inc",
    "heart": "heart/quality_weights.inc",
}
# A search for beats starts from what the last one found and how sure it was, so the heart takes two rounds.
_ROUNDS = [("tracker", 1.0), ("breathing", 1.0), ("pause", 1.0), ("heart", 0.3), ("heart", 1.0)]
_BLANK = "[WEIGHT_COUNT - 1] = 0\n"
_PER_LINE = 12


def _fit_here(part: str, share: float) -> None:
    words = [f"{value:#.4g}f," for value in importlib.import_module(f"tools.fit.{part}").fit(share).tolist()]
    lines = ("".join(words[n : n + _PER_LINE]) + "\n" for n in range(0, len(words), _PER_LINE))
    (_ROOT / "csrc" / _FILES[part]).write_text("/* Written by python -m tools.fit. */\n" + "".join(lines))


def _rebuild_and_run(*arguments: str) -> None:
    """In a new process, which loads the new library."""
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--editable", _ROOT], check=True)
    subprocess.run([sys.executable, "-m", *arguments], check=True, cwd=_ROOT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"Only these, of {', '.join(_FILES)}.")
    parser.add_argument("--share", type=float, default=1.0, help="Of the scenes, for a quick trial.")
    parser.add_argument("--here", action="store_true", help="Fit one round with the library as it is built.")
    options = parser.parse_args()
    parts = options.parts or list(_FILES)
    if unknown := set(parts) - set(_FILES):
        parser.error(f"there is no part {min(unknown)!r}; choose from {', '.join(_FILES)}")
    if options.here:
        for part in parts:
            _fit_here(part, options.share)
        return
    for part in parts:
        (_ROOT / "csrc" / _FILES[part]).write_text(_BLANK)
    for part, share in _ROUNDS:
        if part in parts:
            print(f"== {part}", flush=True)
            _rebuild_and_run("tools.fit", part, "--here", "--share", str(share * options.share))
    _rebuild_and_run("tools.fit.vectors")


if __name__ == "__main__":
    main()
