"""Guided sampling with less effort, or with a formula in place of its network."""

import sys
from types import SimpleNamespace

import numpy as np

from windtail.methods.guided import rounds
from windtail.methods.guided.examples import CAUTION, Network
from windtail.methods.guided.view import GUST, LEAD_STEPS, SEA


def search_less(monkeypatch, predictions=1500):
    monkeypatch.setattr(rounds, "EFFORTS", [effort._replace(predictions=0) for effort in rounds.EFFORTS])
    monkeypatch.setattr(rounds, "_FEWEST_PREDICTIONS", predictions)
    monkeypatch.setattr(rounds, "_WEATHER_PREDICTIONS", 300)


def train_less(monkeypatch, first, further):
    from windtail.methods.guided import network

    monkeypatch.setattr(network, "_FIRST_STEPS", first)
    monkeypatch.setattr(network, "_FURTHER_STEPS", further)


def predict_by(monkeypatch, formula, spread):
    """The one response is predicted by `formula(gust, crest)`."""

    def predict(inputs, _):
        peaks = formula(*(inputs.axial[:, LEAD_STEPS:, each].max(axis=1, keepdims=True) for each in (GUST, SEA)))
        return peaks + CAUTION * spread, np.full_like(peaks, spread)

    stand_in = SimpleNamespace(trained=lambda *_: Network({}, *np.zeros((3, 1)), 0.0), Predictor=lambda *_: predict)
    monkeypatch.setitem(sys.modules, "windtail.methods.guided.network", stand_in)
    monkeypatch.setattr(rounds, "examples_of", lambda *_: ())
