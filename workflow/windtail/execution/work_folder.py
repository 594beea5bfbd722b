"""The names that the driver and its jobs agree on. Every job imports this, so it imports nothing."""

WORK_VARIABLE = "WINDTAIL_WORK"
"""The environment variable that tells a job the work folder of its study."""
ERRORS = "errors"
"""The folder, in the work folder, where a step that fails leaves its message."""
