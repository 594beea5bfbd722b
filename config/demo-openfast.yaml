# `make demo-openfast`: FLTA, ECM, MECM and SLTA on the OC3 monopile in OpenFAST, in under 100 short and coarse runs.
# It shows the workflow, and is far too rough for design. models/oc3-monopile/study.yaml is a study at full size.
name: demo-openfast
site: site15
turbine: {hub_height: 90, shear: 0.1, cut_in: 3, rated: 11.4, cut_out: 25}
solver:
  kind: openfast
  model: ../models/oc3-monopile/model/OC3-Monopile.fst  # from `windtail example oc3-monopile models/oc3-monopile`
  wind_grid: {points: 11, time_step: 0.2}
  keywords: {OpenFAST: {ConvTol: 0.01}}
simulation: {duration: 120, transient: 30, turbulence: B, time_step: 0.02, limit_breaking: true}
responses:
  blade flap: {worst_of: [RootMyb1, RootMyb2, RootMyb3], unit: MN-m}
  tower base: {channel: TwrBsMyt, unit: MN-m}
  mudline moment: {channel: -ReactMYss, unit: MN-m}
return_periods: [50]
methods:
  # Each axis is [first centre, last centre, step].
  flta: {wind_speed: [8, 38, 6], hs: [2, 11, 3], tp: [6, 12, 6], seeds: 1, min_probability: 1e-7}
  ecm: {points: 8, screening_seeds: 1, refinements: 0, seeds: 3}
  mecm: {points: 8, screening_seeds: 1, refinements: 0, seeds: 3}
  slta: {bins: 6}
