"""From the maxima of runs to the distribution of the one-hour maximum, and on to return values."""
