"""What users write: configs, formulas, units and table files."""
