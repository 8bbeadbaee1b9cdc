"""The recovered potential: its values, its curve beyond them, its prior, its sums and its storage."""
