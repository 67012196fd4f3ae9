"""Mending atom and moment loops whose lines do not fit their columns, where no doubt is left.

CIF counts values and not lines, so two short rows can pass for one whole row, and a site or a
moment would be lost. Hence the lines are looked at even when the count comes out even.
"""

import re
from collections.abc import Callable, Collection

from pmg_spinspg.io.base.text import excerpt, warn
from pmg_spinspg.io.cif.syntax import Block, Table, Word, leading_number, tag_key

Line = list[Word]

_LABEL = re.compile(r"(?!M[xyz])[A-Z][a-z]?(?:[^a-z,][^,]*+)?")
# A full stop is a common slip for one of the commas.
_SYMMETRY_FORM = re.compile(r"[^,]+,[^,]+,[^,]+|(?=.*[mM][xyz])[^,.]+[,.][^,.]+[,.][^,.]+")
_REMARK_COLUMN = re.compile(r"symmform|magnitude|spherical")
_SIZE_COLUMN = re.compile(r"magnitude|modulus")


def mend_atom_loop(block: Block, key: str, position_keys: tuple[str, ...]) -> None:
    """Rows may lack an occupancy that is the last column."""
    table = block.tables[key][0]
    columns = [tag_key(tag) for tag in table.tags]
    if not set(position_keys) <= set(columns):
        return
    places = [columns.index(name) for name in position_keys]
    head = max(places) + 1

    def starts_row(line: Line) -> bool:
        has_position = len(line) >= head and all(_is_number(line[i]) for i in places)
        return has_position and _LABEL.fullmatch(line[0][0]) is not None

    lines = _ragged_rows(block, key, starts_row, ())
    stated = [line[-1][0] for line in lines if len(line) == len(columns)]
    short = [line for line in lines if len(line) % len(columns)]
    partial_decimals = {_decimals(text) for text in stated if leading_number(text) != 1}
    column_is_empty = not stated and any(leading_number(line[-1][0]) != 1 for line in short)
    for line in short:
        fits = columns[head:] == ["_atom_site_occupancy"] and len(line) == head
        if not fits or not (column_is_empty or _ends_in_a_coordinate(line, partial_decimals)):
            raise block.ragged_row_error(key, line)
    if short:
        _require_line_end(block, key, lines[-1])
        warn(f"{block.locate_line(key, short[0])}: rows that lack the occupancy are given 1")
        for line in short:
            line.append((".", line[-1][1]))
        table.values = [word for line in lines for word in line]


def _ends_in_a_coordinate(line: Line, occupancy_decimals: set[int]) -> bool:
    """If the last number could be an occupancy, it may be a coordinate that the row lacks."""
    *others, last = (text for text, _ in line[-3:])
    value = leading_number(last) or 0.0
    is_written_alike = _decimals(last) >= min(map(_decimals, others))
    return value <= 0 or (
        value != 1 and is_written_alike and _decimals(last) not in occupancy_decimals
    )


def _decimals(text: str) -> int:
    return len(text.partition("(")[0].partition(".")[2])


def mend_moment_loop(block: Block, key: str, keys: list[str], labels: Collection[str]) -> None:
    """Rows may be ragged after their label and three components. `labels` are case-folded."""
    table = block.tables[key][0]
    columns = [tag_key(tag) for tag in table.tags]

    def starts_row(line: Line) -> bool:
        if len(line) < 4 or not all(map(_is_number_or_null, line[1:4])):
            return False
        return line[0][0].casefold() in labels or _LABEL.fullmatch(line[0][0]) is not None

    if columns[0].endswith("label") and sum(name in keys for name in columns[1:4]) == 3:
        lines = _ragged_rows(block, key, starts_row, labels)
        unpinned = []
        for line in lines:
            if len(line) % len(columns) == 0:
                continue
            rest = block.join_at_commas(line[4:])
            remarks = _remarks(rest, columns[4:])
            if remarks is None or any(starts_row(line[i : i + 4]) for i in range(4, len(line))):
                raise block.ragged_row_error(key, line)
            # A symmetry form shows where the components end, which leaves nothing to warn of.
            if all(map(_is_number_or_null, rest)):
                unpinned.append(line)
            if line is lines[-1] and len(line) == 4:
                _require_line_end(block, key, line)
            line[4:] = [(text, line[0][1]) for text in remarks]
        if unpinned:
            warn(
                f"{block.locate_line(key, unpinned[0])}: a row is short; the three numbers after "
                "its label are read as the moment"
            )
        if lines:
            table.values = [word for line in lines for word in line]
    _refuse_swallowed_rows(block, key, table, labels)


def _remarks(words: Line, columns: list[str]) -> list[str] | None:
    """What to put in the columns after the components, or None if those may have shifted."""
    texts = [text for text, _ in words]
    forms = [bool(_SYMMETRY_FORM.fullmatch(text)) for text in texts]
    has_form_column = bool(columns) and "symmform" in columns[0]
    if forms[:1] == [True] and not any(forms[1:]):
        form, after = texts[0], texts[1:]
    elif not words or (
        has_form_column and len(words) == len(columns) - 1 and all(map(_is_number_or_null, words))
    ):
        form, after = "?", texts
    else:
        return None
    # The size is kept as a check on the components. Which angle is which cannot be told.
    kept = [form] if has_form_column else []
    if after and len(columns) > len(kept) and _SIZE_COLUMN.search(columns[len(kept)]):
        kept.append(after[0])
    return kept + ["?"] * (len(columns) - len(kept))


def _refuse_swallowed_rows(block: Block, key: str, table: Table, labels: Collection[str]) -> None:
    is_remark = [bool(_REMARK_COLUMN.search(tag_key(tag))) for tag in table.tags]
    if len(table.values) % len(is_remark):
        return
    for index, word in enumerate(table.values):
        is_label = word[0].casefold() in labels and not _is_number_or_null(word)
        if is_label and is_remark[index % len(is_remark)]:
            raise block.error(
                block.heading(key)._replace(offset=word[1]),
                f"the row before the label {excerpt(word[0])} is short",
            )


def _ragged_rows(
    block: Block, key: str, starts_row: Callable[[Line], bool], labels: Collection[str]
) -> list[Line]:
    """The lines of a loop, if each is a row and some do not fit. Stray last lines are dropped."""
    table = block.tables[key][0]
    lines, width = block.lines_of(table), len(table.tags)
    if not table.is_loop or all(len(line) % width == 0 for line in lines):
        return []
    starts = [starts_row(line) for line in lines]
    count = len(lines)
    while count and _is_stray(lines[count - 1], labels):
        count -= 1
    if count and all(starts[:count]):
        kept = sum(map(len, lines[:count]))
        # Such words may also be the end of a row that is wrapped.
        if count < len(lines) and (kept % width == 0 or len(table.values) % width):
            stray = lines[count]
            warn(f"{block.locate_line(key, stray)}: {excerpt(stray[0][0])} is no row; passed over")
            table.values = table.values[:kept]
            return lines[:count]
        if count == len(lines):
            return lines
    position = 0
    for index, line in enumerate(lines):
        if starts[index] and position % width:
            raise block.ragged_row_error(key, next(x for x in lines if len(x) % width))
        position += len(line)
    return []


def _is_stray(line: Line, labels: Collection[str]) -> bool:
    """Words such as `;` or `End of file`, which cannot be what is left of a row."""
    first = line[0][0]
    if _LABEL.fullmatch(first) or re.search("[0-9]", "".join(text for text, _ in line)):
        return False
    return not first or not any(label.startswith(first.casefold()) for label in labels)


def _require_line_end(block: Block, key: str, line: Line) -> None:
    """A short row with which the file ends may have been cut off inside its last number."""
    width = len(block.tables[key][0].tags)
    if len(line) % width and block.same_line(line[-1][1], len(block.source)):
        raise block.ragged_row_error(key, line)


def _is_number(word: Word) -> bool:
    return leading_number(word[0]) is not None and not _SYMMETRY_FORM.fullmatch(word[0])


def _is_number_or_null(word: Word) -> bool:
    return word[0] in ("?", ".") or _is_number(word)
