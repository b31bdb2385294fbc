"""The names that --method takes."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial

from cabinpulse.sensing.radar.body import Estimator, Rig
from cabinpulse.sensing.radar.published import PublishedEstimator
from cabinpulse.sensing.radar.vitals import DefaultEstimator

Method = Callable[[Rig], Estimator]

_PLAIN: dict[str, Method] = {
    "default": DefaultEstimator,
    "v2ifi": partial(PublishedEstimator, variant="amplitude"),
    "v2ifi-phase": partial(PublishedEstimator, variant="phase"),
    "v2ifi-single": partial(PublishedEstimator, variant="single"),
    "bandpass": partial(PublishedEstimator, variant="bandpass"),
}
_NAMES = (*_PLAIN, "learned")


def _with_models(plain: Method | None, files: str) -> Method:
    from cabinpulse.sensing.learned.builder import Builder

    return Builder(plain, files)


class _Methods(Mapping[str, Method]):
    """A name may be followed by a user's own model files, as in learned:rates.onnx,waveform.onnx."""

    def __contains__(self, method: object) -> bool:
        return isinstance(method, str) and method.partition(":")[0] in _NAMES

    def __getitem__(self, method: str) -> Method:
        if method not in self:
            raise KeyError(method)
        name, _, files = method.partition(":")
        if files or name not in _PLAIN:
            return _with_models(_PLAIN.get(name), files)
        plain, with_wave = _PLAIN[name], cache(partial(_with_models, _PLAIN[name], ""))
        return lambda rig: with_wave()(rig) if rig.settings.pulse_wave else plain(rig)

    def __iter__(self) -> Iterator[str]:
        return iter(_NAMES)

    def __len__(self) -> int:
        return len(_NAMES)


METHODS: Mapping[str, Method] = _Methods()
