"""What a reference device said about the driver, on the clock of a recording."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cabinpulse.evaluate.comparison_text import clock_text
from cabinpulse.evaluate.procedure import Procedure
from cabinpulse.evaluate.reference import naming_errors, open_channels
from cabinpulse.evaluate.reference_truth import is_truth
from cabinpulse.evaluate.study_files import reference_of
from cabinpulse.model.arrays import Floats
from cabinpulse.replay import Replay
from cabinpulse.settings import Settings
from cabinpulse.sources.formats.hints import Hints

log = logging.getLogger(__name__)

_PPG_NAME = re.compile(r"(ppg|pleth)(?!.*(rate|peak|quality))")
_OWN_RATES = {"heart_bpm", "breathing_bpm"}
_FARTHEST_SAMPLE_S = 0.075
_PLAIN = Procedure(replay=Replay(Settings(), Hints(), None, None))


@dataclass(frozen=True, slots=True)
class Reference:
    bpm: Callable[[str, Floats], Floats]
    """A vital sign's rate as the monitor should report it at some times; NaN where it is not known."""
    pulse: tuple[Floats, Floats] | None = None
    """The times and values of a PPG."""

    def rates_bpm(self, end_s: float) -> tuple[float, float]:
        heart, breathing = (self.bpm(vital, np.array([round(end_s)], float)).item() for vital in ("heart", "breathing"))
        return heart, breathing

    def ppg(self, times_s: Floats) -> Floats:
        if self.pulse is None:
            return np.full(len(times_s), np.nan)
        known_s, values = self.pulse
        nearest = np.interp(times_s, known_s, np.arange(len(known_s))).round().astype(int)
        is_known = np.abs(known_s[nearest] - times_s) <= _FARTHEST_SAMPLE_S
        return np.where(is_known, np.interp(times_s, known_s, values), np.nan)


def reference_beside(recording: Path, procedure: Procedure = _PLAIN) -> Reference:
    """Whatever `evaluate` reads, and a PPG. A table with t_s and our own columns is on the recording's clock."""
    path, pulse = reference_of(recording), None
    if not is_truth(path):
        with naming_errors(path):
            channels = open_channels(path, procedure.reference_hz)
            ppg = next((n for n in channels.signals if _PPG_NAME.match(channels.names[n])), None)
            pulse = None if ppg is None else channels.points(ppg)
        names = {channels.names[n] for n in channels.signals}
        is_own = "t_s" in channels.names and bool(names & {*_OWN_RATES, "ppg"})
        if procedure.offset_s is None and is_own:
            procedure = replace(procedure, offset_s=0.0)
        if pulse and procedure.offset_s is None:
            log.warning("%s: its PPG is left out, since no offset can be found finely enough; give --offset", path)
        pulse = None if pulse is None or procedure.offset_s is None else (pulse[0] - procedure.offset_s, pulse[1])
        if ppg is not None and not names & _OWN_RATES and (is_own or len(names) == 1):
            return Reference(lambda _, times_s: np.full(len(times_s), np.nan), pulse)
    aligned, clock = procedure.align(recording, path)
    if clock.certainty != "given":
        level = logging.INFO if clock.certainty == "sure" else logging.WARNING
        log.log(level, "%s: the clock offset is %s", path, clock_text(clock))
    return Reference(aligned.bpm, pulse)
