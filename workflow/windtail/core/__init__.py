"""The types that every other package passes around. Nothing here imports the rest of windtail."""
