"""The inversion of a state in momentum space, where R(r) is the integral of k^2 phi(k) j_l(k r)."""
