"""Triple storage: three copies of each cell, and a majority for each bit."""

from array import array


class Triple:
    def __init__(self, cells: int) -> None:
        self.copies = [array("i", [0] * cells) for _ in range(3)]

    def read(self, cell: int) -> int:
        first, second, third = self.copies
        a, b, c = first[cell], second[cell], third[cell]
        return a & b | a & c | b & c

    def write(self, cell: int, value: int) -> None:
        for copy in self.copies:
            copy[cell] = value

    def scrub(self) -> bool:
        """Mend any copy that differs, before a second upset can join it. True if one did."""
        first, second, third = self.copies
        if first == second and first == third:
            return False
        for cell in range(len(first)):
            self.write(cell, self.read(cell))
        return True
