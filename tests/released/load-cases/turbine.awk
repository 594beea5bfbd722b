# Loads that follow the weather, the seeds, a gust and a stop. There is one sample a second.
BEGIN {
    print "Time,mx (kN-m),my (kN-m)" > "out.csv"
    for (t = 0; t <= end; t++) {
        speed = wind * (1 + turbulence * sin(t / 3 + wind_seed % 100)) + (t >= gust_time && t < gust_time + 5) * gust
        left = t < pitch_time ? 1 : exp((pitch_time - t) * pitch_rate / 80)
        wave = (hs + current) * (1 + wave_seed % 10 / 50) * sin(6.283 * t / tp + wave_seed % 100)
        printf "%d,%.4f,%.4f\n", t, wave * direction / 60 + speed * yaw / 50, left * speed + wave + level - (t >= off_time) > "out.csv"
    }
}
