"""A warning about a result."""


class Caution(str):
    """A sentence for the user, with a `kind` for code: no code reads a warning's words.

    It is a `str`, so that users can print, join and search a result's warnings.
    """

    kind: str

    def __new__(cls, kind: str, text: str) -> "Caution":
        caution = super().__new__(cls, text)
        caution.kind = kind
        return caution

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return Caution, (self.kind, str(self))

    def about_state(self, index: int, count: int) -> "Caution":
        """The same, saying which of `count` states it concerns."""
        return Caution(self.kind, f"State {index + 1}: {self}") if count > 1 else self


# The kind of any warning that explains why a whole curve is untrusted.
NOTHING_TRUSTED = "nothing_trusted"
# The kinds of warning which say that a state may not be what it was read as. Nothing from it is trusted.
MISREAD = {"lost_sign", "R_for_u", "wrong_l", "not_zero_at_wall", "basis_ripples", "cubes_cancel"}
MISREAD |= {"unit_in_header", "momentum_unit", "unread_wave"}
