"""Find rate tables in a sheet: plain lists, age bands, age by duration, and the CMI, ONS and HMD layouts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from engine import limits
from engine.problems import InputError
from projects.reading.file_table import FileTable, Kind
from projects.reading.sheets import Cell, Options, Sheet, shown, words
from projects.reading.values import Numbers, is_blank, is_number

_BAND = re.compile(
    r"(?:ages? )?(\d{1,3}(?:\.\d+)?)\s*(?:\+|and over|or more|plus|(?:-|–|—|to)\s*\d{1,3}(?:\.\d+)?)", re.IGNORECASE
)
_AGE = re.compile(r"(\w+ )?(ages?|alter|âge|edad|età)( .*)?|x")
_NOT_AN_AGE_COLUMN = re.compile(r".*\b(to|end|upper|max)\b.*")
_DURATION = re.compile(
    r"(?:(duration|dur|year|month|week|day)s? ?)?(\d+(?:[.,]\d+)?)(?: ?(?:-|–|to) ?[\d.]+)?"
    r" ?(?:(year|month|week|day)s?)? ?(\+)?"
)
_LIFE_TABLE_COLUMNS = {"lx", "dx", "ex", "ax", "tx", "px", "exposure", "deaths"}
_GROUPING = {"year", "period", "sex", "gender"}


def _kind(text: str) -> Kind:
    found: dict[Kind, object] = {
        "probability": re.search(r"\b(\d* ?q ?x?|probabilit\w+)\b", text),
        "intensity": re.search(r"\b(m ?x|mu ?x?|[μµ] ?x?|force|intensit\w+|hazard|central)\b", text),
    }
    kinds = [kind for kind, match in found.items() if match]
    return kinds[0] if len(kinds) == 1 else ""


def _scale(text: str) -> float:
    if re.search(r"per 100 ?000\b", text):
        return 1e-5
    if re.search(r"per 10 ?000\b", text):
        return 1e-4
    if re.search(r"‰|per ?mille|per 1 ?000\b|per thousand|\b1000 ?q", text):
        return 1e-3
    return 0.01 if re.search(r"(?<!\d )%|per ?cent|per 100\b", text) else 1.0


def _is_age(cell: Cell) -> bool:
    return is_number(cell) or bool(_BAND.fullmatch(shown(cell)))


@dataclass
class _Block:
    """An age column, the columns to its right, and the rows below their headings."""

    sheet: Sheet
    numbers: Numbers
    header: int | None
    age: int
    columns: list[int]
    rows: list[int]
    title: str

    def heading(self, column: int) -> str:
        return shown(self.sheet.rows[self.header][column]) if self.header is not None else ""

    def number(self, row: int, column: int, what: str = "") -> float:
        cell = self.sheet.rows[row][column]
        try:
            band = _BAND.fullmatch(shown(cell)) if what else None
            value = float(band[1]) if band else self.numbers.at(row, column)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{self.sheet.place(row, column)}: {what or 'the rate'} cannot be read: {error}") from None
        if what and not 0 <= value <= (limits.AGE if column == self.age else 1e5):
            raise InputError(f"{self.sheet.place(row, column)}: {what} {value:g} is out of range")
        return value

    def table(
        self, name: str, axes: list[str], cells: list[tuple[int, int, tuple[float, ...]]], heading: str
    ) -> FileTable:
        """From the row, column and further axis values of each cell."""
        seen: dict[tuple[float, ...], tuple[int, float]] = {}
        gaps = [(r, c) for r, c, _ in cells if is_blank(self.sheet.rows[r][c])]
        cells = [cell for cell in cells if not is_blank(self.sheet.rows[cell[0]][cell[1]])]
        for r, c, rest in cells:
            key, value = (self.number(r, self.age, "the age"), *rest), self.number(r, c)
            if seen.setdefault(key, (r, value))[1] != value:
                raise InputError(
                    f"{self.sheet.place(r)}: age {key[0]:g} already has another rate, in row {seen[key][0] + 1}"
                )
        table = FileTable(name, axes, sorted((*key, value) for key, (_, value) in seen.items()))
        table.kind = _kind(words(heading)) or _kind(words(self.title))
        if not any(
            shown(self.sheet.rows[r][c]).endswith(("%", "‰")) for r, c, _ in cells
        ):  # those are fractions already
            table.scale = min(_scale(words(heading)), 1.0) if _scale(words(heading)) != 1 else _scale(words(self.title))
        last_row = {c: r for r, c, _ in cells}
        for r, c in gaps if cells else ():
            # Select columns stop before the ultimate one, so a gap counts only if rates follow it or it is alone
            if len(self.columns) == 1 and r < last_row[c]:
                raise InputError(f"{self.sheet.place(r, c)}: the rate is missing")
            if (len(self.columns) == 1 or r < last_row.get(c, 0)) and not table.warnings:
                table.warnings.append(
                    f"Row {r + 1}, column {c + 1} has no rate, so a neighbouring rate stands in for it."
                )
        return table


def _data_rows(sheet: Sheet, start: int, age: int, columns: list[int]) -> list[int]:
    """Rows down to the next heading. Totals and notes are passed over, but not a row of rates with a bad age."""
    rows = []
    for r in range(start, len(sheet.rows)):
        cell = sheet.rows[r][age]
        if _AGE.fullmatch(words(cell)) and any(not is_blank(sheet.rows[r][c]) for c in columns):
            if [words(c) for c in sheet.rows[r]] != [words(c) for c in sheet.rows[start - 1]]:
                break
        elif not any(
            re.match(r"#|(grand |sub ?)?total|sum\b|mean\b|average|all ages", shown(c).lower())
            for c in sheet.rows[r][: age + 1]
        ):
            has_rates = any(is_number(sheet.rows[r][c]) for c in columns)
            rows += [r] if _is_age(cell) or has_rates else []
    return rows


def _blocks(sheet: Sheet, numbers: Numbers) -> Iterator[_Block]:
    width, found, title_from = len(sheet.rows[0]), False, 0
    for r, row in enumerate(sheet.rows):
        ages = [
            c for c, cell in enumerate(row) if isinstance(cell, str) and _AGE.fullmatch(words(cell)) and len(cell) < 40
        ]
        ages = [c for c in ages if not _NOT_AN_AGE_COLUMN.fullmatch(words(row[c]))]
        if r < title_from:
            continue
        for age, stop in zip(ages, [*ages[1:], width], strict=False):
            left = range(age) if len(ages) == 1 else []
            columns = [c for c in (*left, *range(age + 1, stop)) if row[c] != "" and not _AGE.fullmatch(words(row[c]))]
            rows = _data_rows(sheet, r + 1, age, columns)
            if columns and any(_is_age(sheet.rows[i][age]) for i in rows[:3]):
                above = [shown(line[age if len(ages) > 1 else 0]) for line in sheet.rows[max(title_from, r - 8) : r]]
                above = [line for line in above if line and not is_number(line)]
                found, last = True, rows[-1]
                yield _Block(
                    sheet, numbers, r, age, columns, rows, above[-1] if len(ages) > 1 and above else " ".join(above)
                )
        if ages and found:
            title_from = max(title_from, last + 1)
    if found:
        return
    for r, row in enumerate(sheet.rows):  # no heading says "age": the first column is taken to be
        filled = [c for c, cell in enumerate(row) if cell != ""]
        if len(filled) > 1 and _is_age(row[filled[0]]) and any(is_number(row[c]) for c in filled[1:]):
            before = next((i for i in range(r - 1, -1, -1) if any(cell != "" for cell in sheet.rows[i])), None)
            header = before if before is not None and sheet.rows[before][filled[1]] != "" else None
            columns = [c for c in range(filled[0] + 1, width) if any(line[c] != "" for line in sheet.rows[r:])]
            title = " ".join(shown(line[0]) for line in sheet.rows[: r if header is None else header]).strip()
            yield _Block(sheet, numbers, header, filled[0], columns, _data_rows(sheet, r, filled[0], columns), title)
            return


def _by_duration(block: _Block, name: str) -> list[FileTable]:
    """Columns headed with durations, perhaps ending in an ultimate one. Empty if the headings are something else."""
    labels = {
        c: _DURATION.fullmatch(" ".join(block.heading(c).lower().replace("_", " ").split())) for c in block.columns
    }
    ultimate = [
        c for c in block.columns if words(block.heading(c)) in ("ultimate", "ult") or ((m := labels[c]) and m[4])
    ]
    timed = {c: match for c, match in labels.items() if match and c not in ultimate}
    starts = {c: float(match[2].replace(",", ".")) for c, match in timed.items()}
    if not timed or len(timed) + len(ultimate) < max(len(block.columns), 2) or max(starts.values()) > 1800:
        return []
    context = words(f"{block.title} {block.heading(block.age)}")
    stated = next(
        (unit for match in timed.values() for unit in (match[3], match[1]) if unit in ("year", "month", "week", "day")),
        "",
    )
    axis = stated or next((unit for unit in ("week", "month") if re.search(rf"\b{unit}s\b", context)), "duration")
    select = bool(ultimate) and axis == "duration"
    if not select:
        starts |= {c: float(labels[c][2]) for c in ultimate if labels[c]}  # type: ignore[index]
    table = block.table(name, ["age", axis], [(r, c, (start,)) for r in block.rows for c, start in starts.items()], "")
    table.counted_from = int(
        min(starts.values()) == 1 and not any(re.search(r"-|–|to", match[0]) for match in timed.values())
    )
    table.duration_since = "issue" if select or "select" in context else "state"
    attained = (
        "attained" in context
        or "q x t t" in context
        or (select and bool(labels[ultimate[0]]) and words(block.heading(block.age)) == "age x")
    )
    table.age_at = (
        "attained"
        if attained or not (select or re.search("select|entry|issue|onset|disablement", context))
        else "start"
    )
    if not select:
        return [table]
    later = block.table(f"{name}: ultimate", ["age"], [(r, ultimate[0], ()) for r in block.rows], "")
    if table.age_at == "start":  # each row ends with the ultimate rate of the age that it reaches
        period = max(starts.values()) + 1 - table.counted_from
        table.parts = [FileTable(later.name, ["age"], [(age + period, rate) for age, rate in later.rows])]
        table.warnings.append("The rows are taken as ages at selection. If they are attained ages, say so.")
        return [table]
    table.parts = [later]
    return [table, later]


def _tables(block: _Block, name: str) -> list[FileTable]:
    beyond = max(block.columns) + 1
    for r in (
        block.rows
        if block.sheet.delimiter == "," and beyond < len(block.sheet.rows[0]) and not block.heading(beyond)
        else ()
    ):
        if is_number(block.sheet.rows[r][beyond]):
            raise InputError(
                f"{block.sheet.place(r)}: there are more numbers than headings; is a comma inside a number?"
            )
    remarks = [
        c
        for c in block.columns
        if words(block.heading(c)) not in _GROUPING and not any(is_number(block.sheet.rows[r][c]) for r in block.rows)
    ]
    block.columns = [c for c in block.columns if c not in remarks]
    if tables := _by_duration(block, name):
        return tables
    headings = {c: words(block.heading(c)) for c in block.columns}
    grouping = [c for c, heading in headings.items() if heading in _GROUPING]
    clock = [
        c for c, heading in headings.items() if re.fullmatch(r"(duration|dur|weeks?|months?|years)( \D*)?", heading)
    ][:1]
    rates = [c for c in block.columns if c not in grouping + clock]
    rates = [c for c in rates if headings[c].replace(" ", "") not in _LIFE_TABLE_COLUMNS]
    rates = [c for c in rates if c > block.age or _kind(headings[c])] or rates
    axes = ["age", *(next((u for u in ("week", "month") if u in headings[c]), "duration") for c in clock)]
    groups: dict[str, list[int]] = {}
    for r in block.rows:
        groups.setdefault(" ".join(shown(block.sheet.rows[r][c]) for c in grouping), []).append(r)
    for group, rows in groups.items():
        for c in sorted(rates, key=lambda c: _kind(headings[c]) != "probability"):
            cells = [(r, c, tuple(block.number(r, d, "the duration") for d in clock)) for r in rows]
            label = ", ".join(part for part in (name, group, block.heading(c) or f"column {c + 1}") if part)
            tables.append(block.table(label, axes, cells, block.heading(c)))
            tables[-1].duration_since, tables[-1].age_at = "state", "attained"
    return [table for table in tables if table.rows]


def find_tables(sheet: Sheet, options: Options) -> list[FileTable]:
    if not sheet.rows:
        return []
    blocks = list(_blocks(sheet, Numbers(sheet, options)))
    names = [
        ", ".join(filter(None, (sheet.name, b.title.split(", ")[-1][:60] if len(blocks) > 1 else ""))) for b in blocks
    ]
    tables = [table for block, name in zip(blocks, names, strict=True) for table in _tables(block, name)]
    for table in tables:
        table.name = ("Rates" + table.name) if table.name[:1] in ("", ":") else table.name
    return tables
