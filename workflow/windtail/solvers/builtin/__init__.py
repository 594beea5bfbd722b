"""A screening model of the NREL 5 MW turbine on the OC3 monopile."""
