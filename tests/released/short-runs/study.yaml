name: short-runs
site: site15
turbine: {hub_height: 90, cut_in: 3, rated: 11.4, cut_out: 25}
solver: {kind: builtin}
simulation: {duration: 300, transient: 30}
responses:
  tower base: {channel: TwrBsMyt, unit: MN-m}
return_periods: [1]
methods:
  subset: {budget: 20}
