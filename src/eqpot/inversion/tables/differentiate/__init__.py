"""The inversion of a precise table, by differentiating local polynomial fits."""
