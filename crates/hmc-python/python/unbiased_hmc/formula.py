"""A function as a flat list of operations on numbered values: what Rust reads, and what workers get."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Formula:
    """The inputs are the first values. Each operation appends one value for each row of its operands."""

    inputs: int
    # A name, the length of a row, and the rows: 32-bit numbers of values, or for `constant` doubles.
    # A value may be a whole array. A row of `entry` is such a value and a place in it, and so is a row
    # of `result`, whose place is a value too.
    operations: list[tuple[str, int, bytes]]
    # One for each operation named `sum_rows`, `map`, `map_total` or `scan`, in order.
    row_sums: list["RowSum"]
    outputs: list[int]


@dataclass(frozen=True)
class RowSum:
    """A term that is recorded once, for all the rows of some data."""

    rows: int
    # For each input of the term: its kind, how many of the operation's operands it takes, and its data.
    columns: list[tuple[str, int, bytes]]
    term: Formula
