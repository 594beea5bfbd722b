"""From the stored runs to everything that the report says: each method's loads, the checks and the comparisons."""
