"""Making the missing runs, in rounds of jobs."""
