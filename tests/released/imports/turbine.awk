# A load that follows the weather, the settings and the seed. A third of the seeds fail in a strong current.
BEGIN {
    if (current > 2 && seed % 3 == 0) { print "the current is too strong"; exit 1 }
    print "Time,load (kN)" > "out.csv"
    for (t = 0; t <= 72; t++) printf "%d,%.4f\n", t, wind * (1 + yaw / 100) + current + (hs + seed % 100 / 100) * sin(t) > "out.csv"
}
