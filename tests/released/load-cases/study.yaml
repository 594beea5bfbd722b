name: load-cases
site: site15
turbine: {hub_height: 90, cut_in: 3, rated: 11.4, cut_out: 25, wind_class: I, rotor_diameter: 126}
solver:
  kind: command
  inputs: [turbine.awk]
  run:
    [awk, -v, "end={{ end }}", -v, "wind={{ wind_speed }}", -v, "hs={{ hs }}", -v, "tp={{ tp }}",
     -v, "wind_seed={{ wind_seed }}", -v, "wave_seed={{ wave_seed }}", -v, "turbulence={{ turbulence }}",
     -v, "shear={{ shear }}", -v, "yaw={{ yaw_error }}", -v, "direction={{ wave_direction }}",
     -v, "level={{ water_level }}", -v, "current={{ current }}", -v, "azimuth={{ azimuth }}",
     -v, "kind={{ gust }}", -v, "gust={{ gust_amplitude }}", -v, "gust_time={{ gust_time }}",
     -v, "pitch_time={{ pitch_time }}", -v, "pitch_rate={{ pitch_rate }}", -v, "off_time={{ generator_off_time }}",
     -f, turbine.awk]
  output: out.csv
simulation: {duration: 60, transient: 12, turbulence: B}
responses:
  fore-aft: {channel: my, wohler_exponent: 4}
  resultant: {resultant: [mx, my], wohler_exponent: 4}
methods:
  dlc:
    cases: ["1.2", "1.3", "2.3", "5.1", "6.1"]
    every_case: {seas: 1, seeds: 2}
    changes:
      "1.2": {wind_step: 11}
      "1.3": {wind_speed: [12], yaw_error: [-10, 10]}
      "2.3": {wind_speed: [rated], seeds: 1, azimuth: [0, 60], event_time: [0, 4], duration: 40}
      "5.1": {wind_speed: [cut-out], duration: 40, pitch_rate: 6}
      "6.1": {yaw_error: [8], wave_direction: [30], duration: 180}
    water_levels: {extreme: [-2.5, 3]}
    currents: {normal: 0.5, fifty_year: 1.2}
