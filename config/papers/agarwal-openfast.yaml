# Agarwal and Manuel (2009): what second-order waves add to the 20-year load, and whether the governing sea moves.
# Point `model` at your own deck. The turbine block is that of the NREL 5 MW.
name: agarwal-openfast
site: {like: site15, tp_limits: null}  # the paper does not print its wave climate
turbine: {hub_height: 90, shear: 0.1, cut_in: 3, rated: 11.4, cut_out: 25}
solver: {kind: openfast, model: models/monopile.fst}
simulation: {duration: 600, turbulence: B, stretching: wheeler, limit_breaking: false}
responses:
  mudline moment: {channel: -ReactMYss, unit: MN-m}
  mudline shear: {channel: -ReactFXss, unit: MN}
return_periods: [20]
fit: weibull  # on the upper half of the maxima, as published
methods:
  iform: {seeds: 50}
variants:
  linear: {simulation: {second_order: false}}
  second order: {simulation: {second_order: true}}
comparison: {seeds: 50}
