"""Subset simulation over the weather and the noise of turbulence and waves."""
