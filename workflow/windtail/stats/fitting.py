"""Short-term fits: from runs to the distribution of the one-hour maximum in each condition."""

from windtail.config.methods import FitKind
from windtail.core.runs import Sample
from windtail.stats.base import Fit


def fit_sample(sample: Sample, kind: FitKind = "pooled") -> Fit:
    if kind == "pooled":
        from windtail.stats.pooled.fit import PooledFit

        return PooledFit(sample)
    from windtail.stats.per_bin import PerBinFit

    return PerBinFit(sample, kind)
