"""The keys of a study, and what each allows."""
