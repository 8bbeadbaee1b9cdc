"""From a potential to its predictions: levels, sizes, ANCs, phase shifts and threshold parameters."""
