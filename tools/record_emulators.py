"""Records each live driver against its emulator, for tests/emulated, with the scene's true values beside it.

Usage: python -m tools.record_emulators [NAME...]      Each takes half a minute, in real time.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.emulators.bench import SCENE_S
from cabinpulse.simulate.scenarios import scenario
from cabinpulse.simulate.truth import truth_of

FOLDER = Path(__file__).resolve().parents[1] / "tests/emulated"
DURATION_S = 25
# A scenario and the sensors' tables. Low rates and short ranges keep the files small.
RECORDINGS = {
    "x4-spi": ("drive", "[radar]\nfps = 40\nto_m = 1.6\noffset_m = 0.2\n[accelerometer]\nrate_hz = 125"),
    "x4-module": ("parked", '[radar]\nlink = "serial"\ndevice = "port"\nfps = 40\nto_m = 1.2\noffset_m = 0.2'),
    "bgt60": ("front-pair", '[bgt60]\nacross = "rx2"\nfrom_m = 0.3\nto_m = 1.2'),
    "ti": ("front-pair", '[ti]\ncommand_device = "one"\ndata_device = "two"\nboard = "iwr6843isk"\nto_m = 1.1'),
    "acconeer": ("parked", '[acconeer]\ndevice = "port"\nto_m = 1.2'),
    "mr60": ("parked", '[mr60]\ndevice = "port"'),
}


def record(name: str) -> None:
    scene, tables = RECORDINGS[name]
    with tempfile.TemporaryDirectory() as scratch:
        settings = f'[emulation]\nscenario = "{scene}"\n[recording]\nfolder = "."\n{tables}\n'
        Path(scratch, "car.toml").write_text(settings)
        options = ["--config", "car.toml", "--format", "jsonl", "--duration", str(DURATION_S)]
        lines = subprocess.check_output([sys.executable, "-m", "cabinpulse", "run", *options], cwd=scratch)
        if faults := [fault for line in lines.splitlines() for fault in json.loads(line)["faults"]]:
            sys.exit(f"{name}: {faults[0]}; is this machine too busy?")
        shutil.copyfile(next(Path(scratch).glob("*.mcap")), FOLDER / f"{name}.mcap")
    (FOLDER / f"{name}.json").write_text(json.dumps(_truth(scene), indent=1) + "\n")


def _truth(name: str) -> list[dict[str, float]]:
    """Each person's place, and their mean rates at the recording's end."""
    scene = scenario(name, duration_s=SCENE_S)
    truth = truth_of(cabin := Cabin(scene))
    last = truth["t"].index(DURATION_S)
    return [
        dict(zip(("range_m", "azimuth_deg"), cabin.position_of(n), strict=False))
        | {rate: who[rate][last] for rate in ("breathing_bpm", "heart_bpm")}
        for n, who in enumerate(truth["occupants"])
    ]


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for wanted in sys.argv[1:] or RECORDINGS:
        record(wanted)
