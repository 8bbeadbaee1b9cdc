"""Bound states: the paper's models, formulas, solved levels and tables."""
