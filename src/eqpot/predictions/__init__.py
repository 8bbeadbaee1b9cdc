"""From a recovered potential to its predictions."""
