"""Writing a simulated recording and its truth."""

import json
import shutil
import tempfile
import zipfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import numpy as np

from cabinpulse.model.arrays import Array
from cabinpulse.model.samples import Block
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.truth import truth_of
from cabinpulse.storage.whole_files import naming, replacing, write_whole


def truth_path(recording: Path) -> Path:
    return recording.with_suffix(".truth.json")


def save(cabin: Cabin, blocks: Iterable[Block], path: Path) -> None:
    """Stream the cabin's blocks into an .npz file, and put the truth beside it. No half-written file is left."""
    layout = cabin.layout
    facts: dict[str, object] = {"accel_hz": layout.accel_hz, "seat_hz": layout.seat and layout.seat.rate_hz}
    facts |= {name: getattr(layout.radar, name, None) for name in ("fps", "carrier_hz", "range_start_m", "bin_m")}
    facts["antennas_m"] = layout.radar.antennas_m if layout.radar and layout.radar.antennas > 1 else None
    if layout.radar and (mount := layout.radar.mount):
        facts |= {"mount_m": mount.place_m, "tilt_deg": mount.tilt_deg}
    with naming(path), replacing(path) as file, zipfile.ZipFile(file, "w") as archive, ExitStack() as stack:
        # The facts go first, so that a copy that is cut off can still be read.
        for name, value in facts.items():
            if value is not None:
                with archive.open(f"{name}.npy", "w") as member:
                    np.lib.format.write_array(member, np.asarray(value))
        spools: dict[str, _Spool] = {}
        for block in blocks:
            for name, rows in _arrays(block).items():
                if name not in spools:
                    spools[name] = _Spool(stack.enter_context(tempfile.TemporaryFile(dir=path.parent)))
                spools[name].append(rows)
        for name, spool in spools.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                spool.write_to(member)
    write_whole(truth_path(path), json.dumps(truth_of(cabin)).encode())


def _arrays(block: Block) -> dict[str, Array]:
    vehicle = np.array([(state.ignition, state.locked, state.speed_m_per_s) for _, state in block.vehicle], float)
    named = {"frames": block.frames, "t_s": block.csi_times_s, "csi": block.csi, "seat": block.seat}
    named |= {"accel": block.accel, "vehicle": vehicle}
    named["door_open"] = np.array([state.door_open for _, state in block.vehicle if state.door_open is not None])
    return {name: rows for name, rows in named.items() if rows is not None and len(rows)}


class _Spool:
    """An array that grows on disk, since an archive takes its members one after the other."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._count = file, 0
        self._like: Array = np.empty(0)

    def append(self, rows: Array) -> None:
        self._like = self._like if self._count else rows
        self._file.write(rows.astype(self._like.dtype, copy=False).tobytes())
        self._count += len(rows)

    def write_to(self, member: IO[bytes]) -> None:
        header = {"descr": self._like.dtype.str, "fortran_order": False, "shape": (self._count, *self._like.shape[1:])}
        np.lib.format.write_array_header_1_0(member, header)
        self._file.seek(0)
        shutil.copyfileobj(self._file, member)
