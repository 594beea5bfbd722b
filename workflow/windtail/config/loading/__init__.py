"""From a study file to validated studies, or to errors that name the key at fault."""
