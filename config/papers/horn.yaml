# Horn and Winterstein (2018): the operating and the parked turbine as populations with contours of their own.
# docs/papers.md says what this study shows.
name: horn
site: {like: dogger_bank, tp_limits: null}  # as published, without limits
turbine: {hub_height: 90, cut_in: 4, rated: 11.4, cut_out: 25, availability: 0.9}
solver: {kind: builtin}
simulation: {duration: 600, turbulence: 0.10}
responses:
  nacelle acceleration: {channel: YawBrTAxp, extreme: abs}
  mudline moment: {channel: -ReactMYss, unit: MN-m}
return_periods: [50]
methods:
  subpopulations: {contour_periods: [50, 500], fractile: 0.9, dimensions: 2}
  # FLTA gives each population's curve, and the fractile at which its contour would be exact.
  # Steps of 1 s resolve the parked tower's resonance.
  flta: {wind_speed: [3, 39, 2], hs: [0.5, 12.5, 1], tp: [2, 22, 1], seeds: 4, log_form: true}
