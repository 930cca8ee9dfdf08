"""Recognizes a register from its first lines, for commands that expect another kind of file."""

import re

DESIGNATOR = re.compile(r"\b[0-9]{1,4}[HKMG][0-9O]{0,3}[A-Z][0-9X][A-Z]", re.IGNORECASE)
_TITLE_LINES = 20
_FEWEST_CELLS = 3
_CELL_END = re.compile(r"[,;\t|]")
_ROLES_OF_REGISTERS = {"call_sign", "end_date"}
_LEVEL = re.compile("db|level|ampl|trace", re.IGNORECASE)
_LONGEST_HEADER = 5000


def looks_like_register(lines: list[str]) -> bool:
    """Return whether most lines hold a designator, or a header names frequencies and licensees."""
    rows = [line for line in lines if len(_CELL_END.findall(line)) >= _FEWEST_CELLS - 1]
    with_designators = sum(bool(DESIGNATOR.search(line)) for line in rows)
    if with_designators and 2 * with_designators >= len(lines):
        return True
    titles = [line for line in lines[:_TITLE_LINES] if line in rows and not _LEVEL.search(line)]
    return any(map(_is_header, titles))


def _is_header(line: str) -> bool:
    if len(line) > _LONGEST_HEADER or not re.search("(?i)hz|fre[qc]", line):
        return False
    from .vocabulary import read_heading  # slow to import, and most traces need not wait for it

    headings = [read_heading(text) for text in _CELL_END.split(line)]
    roles = {role for heading in headings for role in heading.ranks}
    is_licensed = any(heading.ranks.get("id") == 0 for heading in headings)
    return "frequency" in roles and (is_licensed or bool(roles & _ROLES_OF_REGISTERS))
