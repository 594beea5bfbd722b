"""Guided sampling: a network searches for the events, and weighted real runs give the result."""
