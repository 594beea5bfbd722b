"""Methods that search environmental contours for a design point."""
