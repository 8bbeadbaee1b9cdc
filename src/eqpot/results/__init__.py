"""Result files, plots and the report. Plots and the report read result files, and compute nothing."""
