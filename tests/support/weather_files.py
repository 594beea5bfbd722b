"""Reading wind and wave files without windtail's code."""

import struct
from typing import NamedTuple

import numpy as np


class Field(NamedTuple):
    periodic: bool
    step: float
    speed: float
    y: np.ndarray
    z: np.ndarray
    grid: np.ndarray
    """By time, height, place across and component."""
    tower: np.ndarray
    """By time, point from the top down, and component."""


def read_bts(path):
    """As the TurbSim user's guide lays the file out."""
    data = path.read_bytes()
    kind, nz, ny, tower, steps, dz, dy, step, speed, _, bottom, *scaling, letters = struct.unpack_from("<h4i12fi", data)
    values = (np.frombuffer(data, "<i2", offset=70 + letters).reshape(steps, -1, 3) - scaling[1::2]) / scaling[::2]
    assert values.shape[1] == nz * ny + tower
    y, z = dy * (np.arange(ny) - (ny - 1) / 2), bottom + dz * np.arange(nz)
    return Field(kind == 8, step, speed, y, z, values[:, : nz * ny].reshape(steps, nz, ny, 3), values[:, nz * ny :])


def read_elevation(path):
    """The times and the elevations."""
    return np.loadtxt(path, skiprows=1).T


def band_means(values, edges, frequency):
    """The mean along the first axis in each band of frequency."""
    band = np.digitize(frequency, edges)
    return np.array([values[band == number].mean(axis=0) for number in range(1, len(edges))])
