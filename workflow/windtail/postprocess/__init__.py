"""From a run's time series to its statistics, block maxima, fatigue ranges and simultaneous loads, and its checks."""
