"""The two ways to cut an MPS data line into fields: at white space, or at fixed columns.

Both give the fields in the same places, with "" for a name that is left out:

    ROWS                  kind, row
    COLUMNS, RHS, RANGES  column or set, row, value[, row, value]
    BOUNDS                kind, set, column[, value]
"""

from collections.abc import Container

from gpulp.formats.literals import BadLine, is_number

BOUNDS_WITHOUT_VALUE = frozenset({"FR", "MI", "PL", "BV"})

_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 72))
_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49))


def free_fields(
    section: str, line: str, rows: Container[str], columns: Container[str]
) -> list[str]:
    fields = line.split()
    if "$" in line:
        # A field that starts with $ begins a comment, unless it is a name.
        for k in range(2, len(fields)):
            if fields[k][0] == "$" and fields[k] not in rows and fields[k] not in columns:
                del fields[k:]
                break
    if section in ("RHS", "RANGES") and len(fields) % 2 == 0:
        fields.insert(0, "")
    elif section == "BOUNDS" and _lacks_set_name(fields, columns):
        fields.insert(1, "")
    return fields


def _lacks_set_name(fields: list[str], columns: Container[str]) -> bool:
    if len(fields) != 3:
        return len(fields) == 2
    if fields[0].upper() in BOUNDS_WITHOUT_VALUE:
        return fields[2] not in columns and fields[1] in columns and is_number(fields[2])
    return fields[1] in columns or fields[2] not in columns


def fixed_fields(section: str, line: str, rows: Container[str], _: Container[str]) -> list[str]:
    # Columns 73 on held the sequence numbers of punched cards.
    if len(line[71:73].strip()) == 2:
        raise BadLine("a field runs past column 72")
    line = line[:72]
    for start, end in (_FIELDS[2], _FIELDS[4]):
        if line[start : start + 1] == "$" and line[start:end].strip() not in rows:
            line = line[:start]
    if "\t" in line or any(line[start:end].strip() for start, end in _GAPS):
        raise BadLine("the fields are neither apart by spaces nor in their fixed columns")
    fields = [line[start:end].strip() for start, end in _FIELDS]
    if section not in ("ROWS", "BOUNDS") and fields.pop(0):
        raise BadLine("columns 2 and 3 must be blank here")
    if len(fields) > 1 and fields[1].upper() == "'MARKER'":
        return [fields[0], *filter(None, fields[1:])]
    while fields and not fields[-1]:
        fields.pop()
    return fields
