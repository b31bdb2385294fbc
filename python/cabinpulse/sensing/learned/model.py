"""A trained network, run by ONNX Runtime on one core."""

from pathlib import Path

import numpy as np

from cabinpulse.extras import require
from cabinpulse.model.arrays import Floats
from cabinpulse.model.errors import InputError

RATES, WAVEFORM = "rates", "waveform"
"""The kinds of model: DeepVS, and VED."""
# By the shape of a model's input: its kind, the shape of its answer, and whether it is from the first release.
_SHAPES = {
    (1, 30, 450): (RATES, (1, 2, 2), False),
    (1, 2, 800): (WAVEFORM, (1, 800), False),
    (1, 10, 1200): (RATES, (1, 2, 96), True),
    (1, 12, 800): (WAVEFORM, (1, 800), True),
}
_MOST_BYTES = 50_000_000
_ONLY_FATAL_ERRORS = 4


def shipped(kind: str) -> Path:
    return Path(__file__).with_name("weights") / f"{kind}.onnx"


class Model:
    def __init__(self, path: Path) -> None:
        runtime = require("onnxruntime", extra="learned", purpose="a learned model")
        if not path.is_file():
            raise InputError(f"there is no model file {path}")
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path} is too large to be a model from `cabinpulse train`")
        options = runtime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = _ONLY_FATAL_ERRORS
        content = path.read_bytes()
        try:
            self._session = runtime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
            (given,) = self._session.get_inputs()
            self.kind, answer_shape, self.is_first = _SHAPES[tuple(given.shape)]
            (answer,) = self._session.run(None, {"rows": np.zeros(given.shape, np.float32)})
        except Exception as error:  # ONNX Runtime's errors share no narrower class.
            raise InputError(f"{path} is not a model from `cabinpulse train`") from error
        if answer.shape != answer_shape or not np.isfinite(answer).all():
            raise InputError(f"{path} is not a usable {self.kind} model")

    def run(self, rows: Floats) -> Floats:
        """The answer for one window."""
        return self._session.run(None, {"rows": np.ascontiguousarray(rows, np.float32)[None]})[0][0]
