"""The methods: each chooses its runs, and estimates return values from them."""
