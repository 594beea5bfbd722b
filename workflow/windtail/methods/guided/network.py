"""The network that predicts each load and its own error at each step. Only this module imports JAX.

A recurrent layer follows the turbine's state from the rotor's mean wind and the sea, a second at a time. A last layer
adds the wind that the blades meet, and is trained with each run's own azimuth. For a run that is not made yet, the
network predicts the azimuth too. Several around that one count, each by how likely it is.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from windtail.core.conditions import Condition
from windtail.core.noise import ROTOR_ORDERS
from windtail.methods.guided.examples import CAUTION, Examples, Network
from windtail.methods.guided.view import AHEAD, LEAD_STEPS, STEP, Inputs, steps_in

_CELLS, _FORCES, _UNITS, _BLADE_UNITS = 24, 64, 48, 24
_LARGEST_STATE = 8
_AZIMUTHS = 7  # with three blades, no two then stand at the same one
_SUREST_AZIMUTH = 0.9
_LOAD_PER_RARITY = 0.1  # of an output's scale, for each factor of e by which an azimuth is less likely
_ORDERS = np.arange(1, ROTOR_ORDERS + 1)
_STEADY_TERMS = np.array([0.5, 0, 0.5, 0, 0.2, *[0] * (2 * ROTOR_ORDERS - 5)], np.float32)
_BATCH, _RUNS_AT_ONCE = 32, 64
_CROP_STEPS, _BLIND_STEPS = LEAD_STEPS + 40, 50
_FIRST_STEPS, _FURTHER_STEPS = 1000, 800
_FIRST_RATE, _FURTHER_RATE, _DECAY = 0.02, 0.012, 0.08
_PEAKS_WEIGHT, _LAG_WEIGHT = 0.5, 0.25
_LEAST_SPREAD = 0.01  # of an output's scale

Layers = dict[str, Any]


def _first_layers(signals: int, outputs: int, generator: np.random.Generator) -> Layers:
    state = _CELLS + 2 * signals + 1
    shapes = {
        "linear": (state, _CELLS, 0.4),
        "forces": (state, _FORCES, 1),
        "forced": (_FORCES, _CELLS, 0.4),
        "units": (state, _UNITS, 1),
        "gains": (state + _UNITS, 4 * _BLADE_UNITS, 1),
        "blade": (8 * ROTOR_ORDERS, _BLADE_UNITS, 1),
        "out": (state + _UNITS, 6 * outputs, 0.1),
        "lag": (state + _UNITS, 4, 0.1),
        "blade_out": (_BLADE_UNITS, 3 * outputs, 0.1),
    }
    return {
        name: generator.normal(0, size / np.sqrt(rows), (rows, width)) for name, (rows, width, size) in shapes.items()
    }


def _state(layers: Layers, axial: Array, first: int) -> Array:
    """Each second's cells, inputs and units, from the step `first` on. `axial` is (steps, runs, signals)."""
    inputs = jnp.concatenate([axial[::2], axial[1::2], jnp.ones_like(axial[::2, :, :1])], -1)

    def second(cells: Array, own: Array) -> tuple[Array, Array]:
        state = jnp.concatenate([cells, own], -1)
        cells = (cells + state @ layers["linear"] + _bend(state @ layers["forces"]) @ layers["forced"]) / 2
        return (cells := cells.clip(-_LARGEST_STATE, _LARGEST_STATE)), cells

    cells = jax.lax.scan(second, jnp.zeros((axial.shape[1], _CELLS)), inputs)[1]
    state = jnp.concatenate([cells[first // 2 :], inputs[first // 2 :]], -1)
    return jnp.concatenate([state, _bend(state @ layers["units"])], -1)


def _by_step(by_second: Array) -> Array:
    return jnp.stack(jnp.split(by_second, 2, -1), 1).reshape(2 * len(by_second), by_second.shape[1], -1)


def _bend(values: Array) -> Array:
    """A smooth rectifier, which is cheap and stays linear beyond the runs that it has learnt from."""
    return (values + jnp.sqrt(values**2 + 1)) / 2 - 0.5


def _with_blade(around: Array) -> Array:
    """The terms of (..., 3, terms) in one row, with steady ones that show where the blade stands."""
    steady = jnp.broadcast_to(_STEADY_TERMS, (*around.shape[:-2], 1, len(_STEADY_TERMS)))
    return jnp.concatenate([around, steady], -2).reshape(*around.shape[:-2], -1)


def _turned(terms: Array, azimuth: Array) -> Array:
    """As they are counted from a blade at this azimuth."""
    pairs, angles = terms.reshape(*terms.shape[:-1], -1, ROTOR_ORDERS, 2), azimuth[..., None, None] * _ORDERS
    cos, sin, of_cos, of_sin = jnp.cos(angles), jnp.sin(angles), pairs[..., 0], pairs[..., 1]
    turned = jnp.stack([of_cos * cos + of_sin * sin, of_sin * cos - of_cos * sin], -1)
    return turned.reshape(*turned.shape[:-3], -1)


def _loads(layers: Layers, state: Array, blade: Array) -> list[Array]:
    """Their means at each step, and the standard deviations of that step's value and of a peak near it.

    `blade` may have a first axis for several azimuths.
    """
    shift, gain = jnp.split(_by_step(state @ layers["gains"]), 2, -1)
    out = _by_step(state @ layers["out"]) + (_bend(2 * blade + shift) * (1 + gain)) @ layers["blade_out"]
    mean, *spreads = jnp.split(out, 3, -1)
    return [mean, *((each + jnp.sqrt(each**2 + 0.2)) / 2 + _LEAST_SPREAD for each in spreads)]


def _lag(layers: Layers, state: Array) -> Array:
    """The expected cosine and sine of the azimuth, less that of a rotor at rated speed.

    Above rated wind the pitch control keeps the two close. Where it is not known, both are near 0.
    """
    return _by_step(state @ layers["lag"])


def _misfit(is_known: Array, real: Array, mean: Array, spread: Array) -> Array:
    """The normal likelihood, weighted by the spread so that no hard step is given up (Seitzer and others, 2022)."""
    misfit = jnp.log(spread) + ((real - mean) / spread) ** 2 / 2
    return (misfit * jax.lax.stop_gradient(spread) * is_known).mean()


def _loss(layers: Layers, axial: Array, around: Array, azimuth: Array, lag: Array, outputs: Array) -> Array:
    """The peak of each half counts too. The steps alone would blunt one whose time is uncertain."""
    state = _state(layers, axial, len(axial) - len(outputs))
    mean, of_step, of_peak = _loads(layers, state, _turned(_with_blade(around), azimuth) @ layers["blade"])
    lag_error = (_lag(layers, state) - jnp.stack([jnp.cos(lag), jnp.sin(lag)], -1)) ** 2
    is_known, outputs = jnp.isfinite(outputs), jnp.nan_to_num(outputs)
    known, real, means, spreads = (each.reshape(2, -1, *each.shape[1:]) for each in (is_known, outputs, mean, of_peak))
    peaks = means.max(axis=1)
    at_peaks = _misfit(
        known.all(axis=1), real.max(axis=1), peaks, jnp.where(means >= peaks[:, None], spreads, 0).max(axis=1)
    )
    return _misfit(is_known, outputs, mean, of_step) + _PEAKS_WEIGHT * at_peaks + _LAG_WEIGHT * lag_error.mean()


_OPTIMISER = optax.chain(
    optax.clip_by_global_norm(1), optax.zero_nans(), optax.contrib.muon(1.0, beta=0.9, weight_decay=_DECAY)
)


@jax.jit
def _improved(layers: Layers, progress: Any, rate: float, batch: tuple[np.ndarray, ...]) -> tuple[Layers, Any]:
    changes, progress = _OPTIMISER.update(jax.grad(_loss)(layers, *batch), progress, layers)
    return jax.tree.map(lambda own, change: own + rate * change, layers, changes), progress


def trained(before: Network | None, examples: Examples, seed: int) -> Network:
    generator, known = np.random.default_rng(seed), np.ma.masked_invalid(examples.outputs[::7])
    centre, scale = known.mean(axis=0).filled(0), known.std(axis=0).filled(0).clip(1e-20)
    if before is None:
        sizes = np.sqrt(np.ma.masked_equal(examples.axial[::7] ** 2, 0).mean(axis=0).filled(1))
        speed = examples.rated_speed()
        layers, steps, rate = _first_layers(examples.axial.shape[1], len(scale), generator), _FIRST_STEPS, _FIRST_RATE
    else:  # a load that hardly varied at first gets its scale when it does
        is_kept = scale < 5 * before.scale
        centre, scale = np.where(is_kept, before.centre, centre), np.where(is_kept, before.scale, scale)
        sizes, speed = before.sizes, before.speed
        layers, steps, rate = before.layers, _FURTHER_STEPS, _FURTHER_RATE
    layers = jax.tree.map(partial(jnp.asarray, dtype=np.float32), layers)
    progress = _OPTIMISER.init(layers)
    for number, at in enumerate(_crops(examples, steps, generator)):
        late = at[_BLIND_STEPS:]
        outputs = ((examples.outputs[late] - centre) / scale).astype(np.float32)
        azimuth = examples.azimuth[late]
        lag = azimuth - np.float32(speed) * examples.time[late]
        batch = examples.axial[at] / sizes.astype(np.float32), examples.around[late], azimuth, lag, outputs
        layers, progress = _improved(layers, progress, rate * min((number + 1) / 30, 1 - number / steps), batch)
    return Network({name: np.array(layer, float) for name, layer in layers.items()}, sizes, centre, scale, speed)


def _crops(examples: Examples, steps: int, generator: np.random.Generator) -> Iterator[np.ndarray]:
    """For each step of the training, the positions of some stretches of the runs, as (time, stretches)."""
    lengths = np.diff(examples.starts)
    crop = min(_CROP_STEPS, lengths.min())
    for runs in generator.choice(len(lengths), (steps, _BATCH), p=examples.chances()):
        yield examples.starts[runs] + generator.integers(lengths[runs] - crop + 1) + np.arange(crop)[:, None]


@partial(jax.jit, static_argnums=4)
def _peaks(layers: Layers, axial: Array, around: Array, at_rated: Array, turns: bool) -> tuple[Array, Array]:
    """Each output's extreme and its standard deviation. `at_rated` is the azimuth of a rotor at rated speed."""
    state, around = _state(layers, axial.swapaxes(0, 1), LEAD_STEPS), around.swapaxes(0, 1)[LEAD_STEPS:]
    terms = _with_blade(jnp.stack([around[: -2 * AHEAD], around[AHEAD:-AHEAD], around[2 * AHEAD :]], axis=2))
    offsets = 2 * np.pi * np.arange(_AZIMUTHS if turns else 1) / _AZIMUTHS
    cos, sin = jnp.moveaxis(_lag(layers, state), -1, 0) * turns
    if turns:
        terms = _turned(terms, at_rated[:, None] + jnp.arctan2(sin, cos))
    # Turning the layer is less work than turning all terms again.
    weights = _turned(jnp.eye(terms.shape[-1]), jnp.asarray(offsets)[:, None]) @ layers["blade"]
    mean, _, spread = _loads(layers, state, jnp.einsum("trk,aku->atru", terms, weights))
    length = jnp.hypot(cos, sin).clip(max=_SUREST_AZIMUTH)
    concentration = length * (2 - length**2) / (1 - length**2)  # of a von Mises distribution
    mean += _LOAD_PER_RARITY * (concentration * (np.cos(offsets) - 1)[:, None, None])[..., None]
    peak = mean.max(axis=(0, 1))
    return peak, jnp.where(mean >= peak, spread, 0).max(axis=(0, 1))


class Predictor:
    def __init__(self, network: Network, members: Sequence[slice]) -> None:
        self._layers = jax.tree.map(partial(jnp.asarray, dtype=np.float32), network.layers)
        self._network, self._members = network, members

    def __call__(self, inputs: Inputs, like: Condition) -> tuple[np.ndarray, np.ndarray]:
        """Each run's score of each response, and the standard deviation in it. Both are (runs, responses)."""
        assert like.length
        network, count, parts = self._network, len(inputs.axial), []
        axial, turns = inputs.axial / network.sizes.astype(np.float32), like.state == "operating" and network.speed != 0
        at_rated = (
            network.speed * (like.length.transient + STEP * (np.arange(steps_in(like.length)) + 0.5)) % (2 * np.pi)
        )
        for first in range(0, count, _RUNS_AT_ONCE):  # every new shape would be compiled
            at = np.arange(first, first + _RUNS_AT_ONCE).clip(max=count - 1)
            parts.append(_peaks(self._layers, axial[at], inputs.around[at], at_rated, turns))
        peak, spread = np.concatenate(parts, axis=1)[:, :count] * network.scale
        score = network.centre + peak + CAUTION * spread
        worst = np.column_stack([own.start + score[:, own].argmax(axis=1) for own in self._members])
        return np.take_along_axis(score, worst, 1), np.take_along_axis(spread, worst, 1)
