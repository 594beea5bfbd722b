# Wang, Xing, Karuvathil and Gaidai: one turbine on a monopile and on a floater, with the same winds and waves.
# Point the two `model` keys at your own decks. The turbine block is that of the IEA 15 MW.
name: wang-openfast
site: {like: site14, tp_limits: null}  # as published, without limits
turbine: {hub_height: 150, cut_in: 3, rated: 10.59, cut_out: 25}
solver: {kind: openfast, model: models/monopile.fst}
simulation: {duration: 3600, transient: 400, turbulence: C, stretching: none, second_order: false}
responses:
  blade flap: {worst_of: [RootMyb1, RootMyb2, RootMyb3], unit: MN-m}
  tower base: {channel: TwrBsMyt, unit: MN-m}
return_periods: [1, 2, 5]
methods:
  acer:
    conditions:
      - {wind_speed: 8, hs: 1.9, tp: 9.7}
      - {wind_speed: 12, hs: 2.5, tp: 10.1}
      - {wind_speed: 16, hs: 3.2, tp: 10.7}
    seeds: 20
variants:
  monopile: {}
  floater:
    solver: {model: models/floater.fst}
    responses:  # besides those above
      surge: {channel: PtfmSurge, extreme: both}
      pitch: {channel: PtfmPitch, extreme: both}
      mooring tension: {worst_of: [FAIRTEN1, FAIRTEN2, FAIRTEN3], unit: MN}
