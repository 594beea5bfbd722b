"""OpenFAST's input files: reading them, setting their keywords, and copying them for a run."""
