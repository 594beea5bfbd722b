"""The audit of an OpenFAST model: the rules in `rules.py`, held against the finished decks of a study's runs."""
