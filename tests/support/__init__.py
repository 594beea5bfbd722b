"""What the tests, the benchmarks and the validation scripts share."""
