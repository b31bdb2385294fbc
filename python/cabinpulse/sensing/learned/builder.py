"""Building the estimators that need a model, from the shipped weights or from a user's own."""

from pathlib import Path

from cabinpulse.model.errors import SettingsError
from cabinpulse.model.samples import RadarFormat
from cabinpulse.sensing.learned.first_models import FirstRates
from cabinpulse.sensing.learned.model import RATES, WAVEFORM, Model, shipped
from cabinpulse.sensing.learned.pulse_wave import WithPulseWave
from cabinpulse.sensing.published.deepvs import DeepVs
from cabinpulse.sensing.published.ved import Ved
from cabinpulse.sensing.radar.body import Default, Estimator, Method
from cabinpulse.settings import Sensing


class Builder:
    """Makes each occupant's estimator, and loads each model once."""

    def __init__(self, name: str, method: Method | None, paths: list[Path]) -> None:
        """`method` is None for the default and for those that a model measures. `paths` are the user's own models."""
        own, files = [Model(path) for path in paths], ",".join(map(str, paths))
        self._name, self._method, self._models = name, method, {model.kind: model for model in own}
        if len(self._models) < len(own):
            raise SettingsError("a method takes one rate model and one waveform model at most")
        if name != "deepvs" and RATES in self._models:
            raise SettingsError(f"only the method deepvs takes a rate model: use deepvs:{files}")
        if name == "deepvs":
            self._model(RATES)
        if name == "ved" and self._model(WAVEFORM).is_first:
            raise SettingsError(f"a waveform model of the first release needs the default's beats: use default:{files}")

    def _model(self, kind: str) -> Model:
        if kind not in self._models:
            self._models[kind] = Model(shipped(kind))
        return self._models[kind]

    def __call__(self, radar: RadarFormat, settings: Sensing) -> Estimator:
        if self._name == "ved":
            return Ved(settings, self._model(WAVEFORM))
        estimator = self._method(radar, settings) if self._method else Default()
        if self._name == "deepvs":
            model = self._model(RATES)
            estimator = FirstRates(settings, model) if model.is_first else DeepVs(settings, model)
        return WithPulseWave(estimator, self._model(WAVEFORM)) if settings.pulse_wave else estimator
