"""The default fit, which pools the block maxima of all conditions in a turbine state."""
