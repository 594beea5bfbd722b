# Wang, Xing, Karuvathil and Gaidai: ACER beside Gumbel, in three load cases of 20 one-hour runs.
# The values are conditional on a case lasting for years. wang-openfast.yaml compares substructures.
name: wang
site: {like: site14, tp_limits: null}  # as published, without limits
turbine: {hub_height: 90, cut_in: 3, rated: 11.4, cut_out: 25}
solver: {kind: builtin}
simulation: {duration: 3600, transient: 400, turbulence: C}
responses:
  blade flap: {channel: RootMyb1, unit: MN-m}
  tower base: {channel: TwrBsMyt, unit: MN-m}
return_periods: [1, 2, 5]
methods:
  acer:
    conditions:  # Table 1: below, at and above rated wind
      - {wind_speed: 8, hs: 1.9, tp: 9.7}
      - {wind_speed: 12, hs: 2.5, tp: 10.1}
      - {wind_speed: 16, hs: 3.2, tp: 10.7}
    seeds: 20
    k: 6
