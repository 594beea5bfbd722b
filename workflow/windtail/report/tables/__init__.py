"""The tables of the report's page."""
