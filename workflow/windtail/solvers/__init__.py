"""The solvers: each turns the description of a run into time series."""
