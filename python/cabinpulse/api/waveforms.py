"""Everyone's chest motion and heartbeat in a recording, as arrays."""

import os
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cabinpulse.inspection.chest import Chest, Waveforms
from cabinpulse.model.samples import Source
from cabinpulse.monitor import Pipeline
from cabinpulse.replay import noting_nobody, open_given
from cabinpulse.settings import Config, Settings
from cabinpulse.sources.formats.hints import Hints


def waveforms(
    path: str | os.PathLike[str] | Mapping[str, Any], *, config: Config = None, method: str | None = None, **hints: Any
) -> dict[str, Waveforms]:
    """By seat, for everyone who is found. The arguments are those of `analyze`.

    Unlike a report, a sample may draw on later ones.
    """
    if hints.get("chirp_config") is not None:
        hints["chirp_config"] = Path(hints["chirp_config"])
    return waveforms_of(*open_given(path, Hints(**hints), config, method))


def waveforms_of(source: Source, settings: Settings) -> dict[str, Waveforms]:
    monitor, end_s = Pipeline(source.layout, settings), 0
    chests = defaultdict[str, Chest](lambda: Chest(source.layout.radar))
    for report in noting_nobody(monitor.run(source.blocks), settings):
        end_s, signals = report.t, monitor.signals().occupants
        for who in report.occupants:
            chest = chests[who.seat]
            if monitor.radar and (body := monitor.radar.body_in(who.seat)):
                chest.add_motion(body, who)
            if who.heart_bpm is not None and (heartbeat := signals[who.id].heartbeat):
                chest.add_heartbeat(heartbeat, report.t)
    return {seat: chest.waveforms(end_s) for seat, chest in chests.items()}
