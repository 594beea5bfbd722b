# A load of amplitude hs + seed / 2^31 about the wind speed, whose peaks fall on samples.
BEGIN {
    print "Time,load (kN)" > "out.csv"
    for (t = 0; t <= 72; t++) printf "%d,%.9f\n", t, wind + (hs + seed / 2 ^ 31) * sin(t * atan2(1, 0)) > "out.csv"
}
