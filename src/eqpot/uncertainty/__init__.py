"""Numbers with correlated errors, the noise of data, and the rules that decide what is trusted."""
