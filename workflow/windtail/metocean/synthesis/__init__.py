"""Turbulence and waves, made from their spectra and a vector of noise."""
