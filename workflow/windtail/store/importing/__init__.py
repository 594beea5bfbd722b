"""Bringing runs that were made elsewhere into the store."""
