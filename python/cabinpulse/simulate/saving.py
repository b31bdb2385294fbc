"""Writing a simulated recording and its truth."""

import json
import math
import zipfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from cabinpulse.samples import Block
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.truth import truth_of


def truth_path(recording: Path) -> Path:
    return recording.with_suffix(".truth.json")


def save(cabin: Cabin, blocks: Iterable[Block], path: Path) -> None:
    """Stream the cabin's blocks into an .npz file, and put the truth beside it. No half-written file is left."""
    radar, seconds = cabin.radar, math.floor(cabin.scene.duration_s)
    shape = (math.ceil(seconds * radar.fps - 1e-6), radar.bins)
    accel, vehicle = [], []
    unfinished = path.with_name(path.name + ".part")
    try:
        with zipfile.ZipFile(unfinished, "w") as archive:

            def put(name: str, values: object) -> None:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, np.asarray(values))

            # The facts go first, so that a copy that is cut off can still be read.
            for name in ("fps", "carrier_hz", "range_start_m", "bin_m"):
                put(name, getattr(radar, name))
            with archive.open("frames.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array_header_1_0(member, {"descr": "<c8", "fortran_order": False, "shape": shape})
                for block in blocks:
                    member.write(np.asarray(block.frames, "<c8").tobytes())
                    accel += [] if block.accel is None else [block.accel]
                    vehicle += [(state.ignition, state.locked, state.speed_m_per_s) for _, state in block.vehicle]
            if accel:
                put("accel_hz", cabin.layout.accel_hz)
                put("accel", np.concatenate(accel))
            put("vehicle", np.array(vehicle, float))
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
    truth_path(path).write_text(json.dumps(truth_of(cabin)))
