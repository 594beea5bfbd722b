"""Guided sampling with less effort, or with a formula in place of its network."""

import sys
from types import SimpleNamespace

import numpy as np

from windtail.methods.guided import rounds
from windtail.methods.guided.examples import CAUTION
from windtail.methods.guided.view import LEAD_STEPS


def search_less(monkeypatch, predictions=1500):
    monkeypatch.setattr(rounds, "EFFORTS", [effort._replace(predictions=0) for effort in rounds.EFFORTS])
    monkeypatch.setattr(rounds, "_FEWEST_PREDICTIONS", predictions)
    monkeypatch.setattr(rounds, "_WEATHER_PREDICTIONS", 300)


def train_less(monkeypatch, first, further):
    from windtail.methods.guided import network

    monkeypatch.setattr(network, "_FIRST_STEPS", first)
    monkeypatch.setattr(network, "_FURTHER_STEPS", further)


def predict_by(monkeypatch, signal, spread):
    """The one response is predicted to be the largest of one of the network's inputs."""

    def predict(inputs, _):
        peaks = inputs.axial[:, LEAD_STEPS:, [signal]].max(axis=1)
        return peaks + CAUTION * spread, np.full_like(peaks, spread)

    stand_in = SimpleNamespace(trained=lambda *_: None, Predictor=lambda *_: predict)
    monkeypatch.setitem(sys.modules, "windtail.methods.guided.network", stand_in)
    monkeypatch.setattr(rounds, "examples_of", lambda *_: ())
