"""The only part of windtail that knows of Snakemake."""
