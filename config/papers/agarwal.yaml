# Agarwal and Manuel (2009): inverse FORM with the load as a random variable, under two wave models.
# The built-in solver's waves are linear, so stretching stands in for second order here: see agarwal-openfast.yaml.
name: agarwal
site: {like: site15, tp_limits: null}  # the paper does not print its wave climate
turbine: {hub_height: 90, shear: 0.1, cut_in: 3, rated: 11.4, cut_out: 25}
solver: {kind: builtin}
simulation: {duration: 600, turbulence: B}
responses:
  mudline moment: {channel: -ReactMYss, unit: MN-m}
  mudline shear: {channel: -ReactFXss, unit: MN}
return_periods: [20]
fit: weibull  # on the upper half of the maxima, as published
methods:
  iform: {seeds: 50}
variants:
  unstretched: {simulation: {stretching: none}}
  stretched: {simulation: {stretching: wheeler}}
comparison: {seeds: 50}
