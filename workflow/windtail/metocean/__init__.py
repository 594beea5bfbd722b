"""A site's wind and waves at the turbine: joint distributions, contours and bins."""
