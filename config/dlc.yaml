# Design load cases beside the long-term 50-year load, on the built-in model. It runs in a minute or two.
# That model has no yaw error, gusts or stops. With `solver: {kind: openfast, ...}`, `dlc` can run all the cases.
name: dlc
site: site15
turbine: {hub_height: 90, shear: 0.1, cut_in: 3, rated: 11.4, cut_out: 25, wind_class: I}
solver: {kind: builtin}
simulation: {turbulence: B, shear: 0.14}
responses:
  blade flap: {worst_of: [RootMyb1, RootMyb2, RootMyb3], unit: MN-m, wohler_exponent: 10}
  tower base: {channel: TwrBsMyt, unit: MN-m, wohler_exponent: 4}
  mudline moment: {channel: -ReactMYss, unit: MN-m, wohler_exponent: 4}
  mudline shear: {channel: -ReactFXss, unit: MN}
methods:
  adaptive: {budget: 1000}  # the 50-year values, which are also case 1.1
  dlc:
    cases: ["1.1", "1.2", "1.3", "1.6", "6.1", "6.4"]
