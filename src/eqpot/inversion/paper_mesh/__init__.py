"""The paper's own method: Eq. (11) on one Laguerre mesh."""
