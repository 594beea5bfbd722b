"""Whether runs are sound. Raw measures are stored with each run, and judged when it is analysed."""
