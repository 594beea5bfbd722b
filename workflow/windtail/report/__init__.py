"""The methods' results as CSV files, an HTML page and a summary for the terminal."""
