"""What users write: text files, YAML, keys, formulas and units."""
