"""The names that --method takes."""

from collections.abc import Callable
from functools import partial

from cabinpulse.sensing.radar.body import Estimator, Rig
from cabinpulse.sensing.radar.published import PublishedEstimator
from cabinpulse.sensing.radar.vitals import DefaultEstimator

METHODS: dict[str, Callable[[Rig], Estimator]] = {
    "default": DefaultEstimator,
    "v2ifi": partial(PublishedEstimator, variant="amplitude"),
    "v2ifi-phase": partial(PublishedEstimator, variant="phase"),
    "v2ifi-single": partial(PublishedEstimator, variant="single"),
    "bandpass": partial(PublishedEstimator, variant="bandpass"),
}
