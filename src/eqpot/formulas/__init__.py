"""Users' formulas: how they are checked, and how they are evaluated without losing digits."""
