"""SDPA's sparse format: minimise c.x, with the sum of x_i F_i less F_0 semidefinite."""

import re
from collections.abc import Iterator

from gpulp.errors import InputError
from gpulp.formats.conic_text import Sparse, parse_finite, parse_whole, require_room
from gpulp.formats.literals import BadLine, is_number
from gpulp.formats.text import Source
from gpulp.model.conic.cones import MAX_ENTRIES, Cones
from gpulp.model.conic.program import ConicProgram

_PUNCTUATION = str.maketrans(",(){}", "     ")
_DECIMAL_COMMA = re.compile(r"\s*(\S+\s+){4}[+-]?[0-9]+,[0-9]")


class SdpaReader:
    def __init__(self, source: Source) -> None:
        self.source, self.line = source, 0
        self.records = self._records()

    def read(self) -> ConicProgram:
        try:
            return self._program()
        except BadLine as error:
            raise InputError(f"{self.source.place(self.line)}: {error}") from None

    def _records(self) -> Iterator[list[str]]:
        for line, text in enumerate(self.source.lines, 1):
            if text.strip():
                self.line = line
            if text.lstrip().startswith(('"', "*")):
                if text.strip().upper() in ("*INTEGER", "*INTEGER*", "*RANK1"):
                    raise BadLine("integer variables and rank constraints are not supported")
            elif words := text.translate(_PUNCTUATION).split():
                yield words

    def _header(self, count: int, what: str) -> Iterator[str]:
        """They may take several lines, and a remark may follow the last."""
        found = 0
        while found < count:
            if (words := next(self.records, None)) is None:
                raise BadLine(f"the file ends within {what}, after {found} of {count}")
            words = " ".join(words).replace("=", " = ").split()
            if len(words) > count - found and is_number(words[count - found]):
                raise BadLine(f"there are more than {count} numbers for {what}")
            yield from words[: count - found]
            found += len(words)

    def _program(self) -> ConicProgram:
        (n,) = (
            parse_whole(w, "the number of variables", 1) for w in self._header(1, "the variables")
        )
        (count,) = (
            parse_whole(w, "the number of blocks", 1) for w in self._header(1, "the blocks")
        )
        sizes = [
            parse_whole(word, "the size of a block", -MAX_ENTRIES)
            for word in self._header(count, "the sizes of the blocks")
        ]
        if 0 in sizes:
            raise BadLine("a block has the size 0")
        # Diagonal blocks, and those of one entry, come first.
        lengths = [size * size if size > 0 else -size for size in sizes]
        require_room(sum(lengths))
        starts, rows = [0] * count, 0
        for block in sorted(range(count), key=lambda block: sizes[block] > 1):
            starts[block] = rows
            rows += lengths[block]
        costs = [parse_finite(word) for word in self._header(n, "the costs")]
        A, b = self._matrices(n, sizes, starts)
        orders = [size for size in sizes if size > 1]
        cones = Cones(nonnegative=rows - sum(k * k for k in orders), semidefinite=orders)
        names = [f"x{j + 1}" for j in range(n)]
        return ConicProgram(
            costs, A.entries(rows, n), b.entries(1, rows), cones, inequality=True, col_names=names
        )

    def _matrices(self, n: int, sizes: list[int], starts: list[int]) -> tuple[Sparse, Sparse]:
        """b - A x is the matrix, so both hold the file's numbers negated."""
        A, b = Sparse(), Sparse()
        seen: dict[tuple[int, int], int] = {}
        for words in self.records:
            if len(words) < 5 or (len(words) > 5 and words[5][0] not in '*"'):
                has_comma = _DECIMAL_COMMA.match(self.source.lines[self.line - 1])
                hint = "; write a decimal point and no commas" if has_comma else ""
                raise BadLine(f"expected a matrix, a block, a row, a column and a value{hint}")
            matrix = parse_whole(words[0], "the matrix", 0, n)
            block = parse_whole(words[1], "the block", 1, len(sizes)) - 1
            size, start = sizes[block], starts[block]
            i = parse_whole(words[2], "the row", 1, abs(size)) - 1
            j = parse_whole(words[3], "the column", 1, abs(size)) - 1
            if size < 0 and i != j:
                raise BadLine(
                    f"block {block + 1} is diagonal, but this entry is not on the diagonal"
                )
            places = {start + i} if size < 0 else {start + i * size + j, start + j * size + i}
            if (first := seen.setdefault((matrix, min(places)), self.line)) != self.line:
                raise BadLine(f"this entry, or its mirror image, is given on line {first} already")
            value = parse_finite(words[4]).copy_negate()
            for place in places:
                if matrix:
                    A.add(place, matrix - 1, value)
                else:
                    b.add(0, place, value)
        if not seen:
            raise BadLine("the file ends before the first entry of a matrix")
        return A, b
