"""The networks' weights belong to today's features, and the tool that makes them works."""

import json

import numpy as np
import pytest

from cabinpulse.core.radar import Network
from tools.fit import breathing, heart, pause, vectors
from tools.fit.cabins import any_scene
from tools.fit.cell_examples import example_of


def test_the_features_are_those_that_the_weights_were_fitted_for():
    """If this fails after a change to a feature or to the simulator, run python -m tools.fit."""
    assert vectors.measured() == pytest.approx(json.loads(vectors.FILE.read_text()), rel=0.02, abs=0.04)


@pytest.mark.parametrize(
    ("part", "network"), [(breathing, Network.COUNT), (pause, Network.PAUSE), (heart, Network.PULSE)]
)
def test_each_part_gives_examples_of_its_networks_shape(part, network):
    features, labels = map(np.concatenate, zip(*map(part.examples_of, range(3)), strict=True))
    assert len(network.feature_names) == len(set(network.feature_names)) == features.shape[1]
    assert labels.shape == (len(features), network.widths[-1])
    assert len(features) > 20 and np.isfinite(features).all()


def test_the_trackers_examples_are_the_same_each_time():
    first, second = (example_of(any_scene(1)) for _ in range(2))
    assert first.features.any() and (first.features == second.features).all() and (first.labels == second.labels).all()
