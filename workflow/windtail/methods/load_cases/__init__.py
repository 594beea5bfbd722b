"""Methods that run the load cases that a study lists."""
