# windtail 0.1 (e157fbc) made results/store from this study, with the scripts of tests/support/scripted_openfast.py.
name: probe
site: site14
turbine: {hub_height: 90, cut_in: 3, rated: 11.4, cut_out: 25}
solver: {kind: openfast, model: model/main.fst}
simulation: {transient: 0, duration: 10}
responses: {tower: {channel: TwrBsMyt}}
methods:
  cases:
    seeds: 1
    conditions:
      - {wind_speed: 12, hs: 0}
      - {wind_speed: 34, hs: 8, tp: 12}
      - {wind_speed: 0, hs: 0}
