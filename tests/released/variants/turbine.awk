# A load that follows the weather and the seeds, times the variant's gain. There is one sample a second.
BEGIN {
    print "Time,load (kN)" > "out.csv"
    for (t = 0; t <= end; t++)
        printf "%d,%.4f\n", t, wind * (1 + sin(t / 3 + wind_seed % 100) / 8) + gain * hs * (1 + wave_seed % 100 / 500) * sin(t) > "out.csv"
}
