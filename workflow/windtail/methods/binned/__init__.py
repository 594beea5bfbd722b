"""Methods that sum the exceedance over bins of wind, Hs and Tp."""
