"""Site 14 with Tp given Hs, in windtail and in virocon."""

import numpy as np

from windtail.config.site import read_site
from windtail.metocean.climate import Climate, climate_of


def shared_climate() -> Climate:
    return climate_of(read_site("site14", published=True).model_copy(update={"tp": None}), hub_height=10)


def virocon_model(dimensions: int):
    """Site 14, typed anew so that it checks the preset too."""
    import virocon

    def power(x, a, b, c):
        return a + b * x**c

    def root_of_exponential(x, a, b, c):
        return np.sqrt(a + b * np.exp(c * x))

    def curve(function, *values):
        dependence = virocon.DependenceFunction(function)
        dependence.parameters = dict(zip("abc", values, strict=True))
        return dependence

    hs = {"alpha": curve(power, 1.816, 0.024, 1.787), "beta": curve(power, 2.136, 0.013, 1.709)}
    tp = {"mu": curve(power, 1.886, 0.365, 0.312), "sigma": curve(root_of_exponential, 0.001, 0.105, -0.264)}
    variables = [
        {"distribution": virocon.WeibullDistribution(alpha=9.409, beta=2.029, gamma=0)},
        {"distribution": virocon.WeibullDistribution(f_gamma=0), "conditional_on": 0, "parameters": hs},
        {"distribution": virocon.LogNormalDistribution(), "conditional_on": 1, "parameters": tp},
    ]
    return virocon.GlobalHierarchicalModel(variables[:dimensions])
