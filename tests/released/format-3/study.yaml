# Format 3: the run lists of each kind of method that chooses.
name: run-lists
site: site15
turbine: {hub_height: 90, cut_in: 3, rated: 11.4, cut_out: 25}
solver: {kind: builtin}
simulation: {transient: 10, duration: 60}
responses:
  tower: {channel: TwrBsMyt, unit: MN-m}
return_periods: [0.01]
methods:
  subset: {budget: 40, transient: 10, duration: 10}
  adaptive: {budget: 20, wind_speed: [4, 28, 6], hs: [1, 7, 3], tp: [5, 11, 6]}
  mecm: {points: 6, refinements: 1, seeds: 3, screening_seeds: 1}
  slta: {bins: 2, seeds: 3, wind_speed: [4, 28, 6], hs: [1, 7, 3], tp: [5, 11, 6]}
