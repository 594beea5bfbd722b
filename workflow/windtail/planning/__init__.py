"""Which runs a study lacks, what they will cost, and how they are batched into jobs."""
