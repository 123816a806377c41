"""Why a fit is refused."""

from gridage.schemas.errors import GridageError


class FitError(GridageError, ValueError):
    """The lifetimes cannot be fitted. The message gives the reason."""


class ImpossibleRow(FitError):
    """`row` is the position of the first impossible row, and `count` how many share its fault."""

    def __init__(self, row: int, reason: str, count: int = 1) -> None:
        super().__init__(row, reason, count)
        self.row = row
        self.reason = reason
        self.count = count

    def at(self, where: str) -> str:
        """The message, with `where` saying where the row is."""
        others = f" {self.count:,} rows have this fault." if self.count > 1 else ""
        return f"{where}: {self.reason}.{others}"

    def __str__(self) -> str:
        return self.at(f"Row {self.row} (counting from 0)")


class NoMaximum(FitError):
    """The likelihood has no maximum. `reason` is a clause that can follow "because"."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"The likelihood has no maximum, because {self.reason}."
