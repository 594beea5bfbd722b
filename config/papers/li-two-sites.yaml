# Li, Michailides, Gao and Moan: ECM and the cut-out contour against FLTA at two sites, in both directions.
# The sites share every bin that they have in common. For a floater's motions and moorings, see wang-openfast.yaml.
name: li-two-sites
site:  # as published, without limits
  - {like: site14, tp_limits: null}
  - {like: site15, tp_limits: null}
turbine: {hub_height: 90, shear: 0.1, cut_in: 3, rated: 11.4, cut_out: 25}
solver: {kind: builtin}
simulation: {duration: 600, turbulence: B, peak_shape: 3.3}
responses:
  blade flap: {channel: RootMyb1, extreme: both, unit: MN-m}
  tower base: {channel: TwrBsMyt, extreme: both, unit: MN-m}
  mudline shear: {channel: -ReactFXss, extreme: both, unit: MN}
return_periods: [50]
methods:
  flta: {wind_speed: [2, 52, 2], hs: [1, 20, 1], tp: [2, 24, 2], seeds: 4}
  ecm: {fractile: 0.9}
  mecm: {form: cut-out}
