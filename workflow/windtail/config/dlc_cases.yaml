# The design load cases of IEC 61400-1 and 61400-3-1. The study reference explains the keys, under methods.dlc.changes.
# They follow programs that implement the standards, and were not checked against the standards' own text:
#   WETB  DTU's Wind Energy Toolbox, wetb/dlb (0accfb1, and 117e561 for offshore)
#   WEIS  NREL's WEIS 2.0, its load case generator and manual
# What neither gives is from memory of the standards, or is windtail's own choice, and `source` says so.

"1.1":
  situation: power production, extrapolated
  statistic: long-term
  safety_factor: 1.25
  source: WEIS

"1.2":
  situation: power production
  state: operating
  wind_model: NTM
  wind_speed: [operating]
  sea_state: joint
  seas: 9
  yaw_error: [0, -10, 10]
  wave_direction: [0, -10, 10]
  water_level: mean
  current: none
  event: none
  seeds: 6
  statistic: fatigue
  safety_factor: 1
  source: WETB; the factor from WEIS

"1.3":
  situation: power production in extreme turbulence
  state: operating
  wind_model: ETM
  wind_speed: [operating]
  sea_state: NSS
  yaw_error: [0, -10, 10]
  wave_direction: [0]
  water_level: mean
  current: normal
  event: none
  seeds: 6
  statistic: mean
  safety_factor: 1.35
  source: WETB, with its duration on land

"1.4":
  situation: power production in a gust that turns
  state: operating
  wind_model: ECD
  wind_speed: [rated-2, rated, rated+2]
  sea_state: NSS
  yaw_error: [0]
  wave_direction: [0]
  water_level: mean
  current: normal
  azimuth: [0, 30, 60, 90]
  event: none
  seeds: 1
  duration: 100
  statistic: largest
  safety_factor: 1.35
  source: WETB; the azimuths are windtail's

"1.5":
  situation: power production in extreme shear
  state: operating
  wind_model: EWS
  wind_speed: [operating]
  sea_state: NSS
  yaw_error: [0]
  wave_direction: [0]
  water_level: mean
  current: normal
  azimuth: [0, 30, 60, 90]
  event: none
  seeds: 1
  duration: 100
  statistic: largest
  safety_factor: 1.35
  source: WETB; the azimuths are windtail's

"1.6":
  situation: power production in a severe sea
  state: operating
  wind_model: NTM
  wind_speed: [operating]
  sea_state: SSS
  yaw_error: [0, -10, 10]
  wave_direction: [0]
  water_level: normal
  current: normal
  event: none
  seeds: 6
  duration: 3600
  statistic: mean
  safety_factor: 1.35
  source: WETB; the factor from WEIS; the duration, statistic and water level from memory

"2.1":
  situation: grid loss
  state: operating
  wind_model: NTM
  wind_speed: [operating]
  sea_state: NSS
  yaw_error: [0, -10, 10]
  wave_direction: [0]
  water_level: mean
  current: normal
  event: grid loss
  event_time: [0]
  pitch_delay: 0.2
  seeds: 12
  duration: 100
  statistic: upper half
  safety_factor: 1.35
  source: WETB; the seeds from memory; the delay is windtail's

"2.3":
  situation: grid loss in a gust
  state: operating
  wind_model: EOG
  wind_speed: [rated-2, rated, rated+2, cut-out]
  sea_state: NSS
  yaw_error: [0]
  wave_direction: [0]
  water_level: mean
  current: normal
  azimuth: [0, 30, 60, 90]
  event: grid loss
  event_time: [2.45, 4, 5.25]  # the gust's first lull, its fastest rise and its peak
  pitch_delay: 0.2
  seeds: 1
  duration: 100
  statistic: largest
  safety_factor: 1.1
  source: WETB; the azimuths, times and delay are windtail's

"4.2":
  situation: normal stop in a gust
  state: operating
  wind_model: EOG
  wind_speed: [rated-2, rated, rated+2, cut-out]
  sea_state: NSS
  yaw_error: [0]
  wave_direction: [0]
  water_level: mean
  current: normal
  azimuth: [0, 30, 60, 90]
  event: normal stop
  event_time: [0, 2, 4, 6, 8, 10]
  pitch_delay: 0
  seeds: 1
  duration: 100
  statistic: largest
  safety_factor: 1.35
  source: WETB; the azimuths, times and delay are windtail's

"5.1":
  situation: emergency stop
  state: operating
  wind_model: NTM
  wind_speed: [rated-2, rated, rated+2, cut-out]
  sea_state: NSS
  yaw_error: [0]
  wave_direction: [0]
  water_level: mean
  current: normal
  event: emergency stop
  event_time: [0]
  pitch_delay: 0
  seeds: 12
  duration: 100
  statistic: upper half
  safety_factor: 1.35
  source: WETB; the delay is windtail's

"6.1":
  situation: idling in the 50-year storm
  state: parked
  wind_model: EWM
  wind_speed: [50-year]
  sea_state: ESS-50
  yaw_error: [-8, 8]
  wave_direction: [0, -30, 30]
  water_level: extreme
  current: 50-year
  event: none
  seeds: 6
  duration: 3600
  statistic: mean
  safety_factor: 1.35
  source: WETB; the duration and statistic from memory

"6.2":
  situation: idling in the 50-year storm, with no grid to yaw by
  state: parked
  wind_model: EWM
  wind_speed: [50-year]
  sea_state: ESS-50
  yaw_error: [-165, -150, -135, -120, -105, -90, -75, -60, -45, -30, -15, 0,
              15, 30, 45, 60, 75, 90, 105, 120, 135, 150, 165, 180]
  wave_direction: [0, -30, 30]
  water_level: extreme
  current: 50-year
  event: none
  seeds: 1
  duration: 3600
  statistic: mean
  safety_factor: 1.1
  source: WETB; the duration and statistic from memory

"6.3":
  situation: idling in the 1-year storm, with a large yaw error
  state: parked
  wind_model: EWM
  wind_speed: [1-year]
  sea_state: ESS-1
  yaw_error: [-20, 20]
  wave_direction: [0, -30, 30]
  water_level: normal
  current: 1-year
  event: none
  seeds: 6
  duration: 3600
  statistic: mean
  safety_factor: 1.35
  source: WETB; the duration, statistic and water level from memory

"6.4":
  situation: idling
  state: parked
  wind_model: NTM
  wind_speed: [idling]
  sea_state: joint
  seas: 3
  yaw_error: [-8, 8]
  wave_direction: [0, -10, 10]
  water_level: normal
  current: none
  event: none
  seeds: 6
  statistic: fatigue
  safety_factor: 1
  source: WETB; the factor from WEIS; having no current is windtail's choice
