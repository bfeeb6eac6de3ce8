"""A user's timing sheet as rows, from CSV or YAML. No name is looked up yet."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path

import yaml

from traffic_milp.errors import InputError
from traffic_milp.settings.load import compose_yaml
from traffic_milp.sim.inputs.user_timing.columns import (
    COLUMNS,
    NAMES,
    VALUES,
    column_of,
    is_blank,
    is_unit,
    known_column,
    value_of,
)
from traffic_milp.text_files import csv_records, decode, read_bytes

FORMAT_VERSION = 1
LARGEST_FILE = 4 * 2**20
EVERY_SIGNAL = "all"
_LONGEST_TITLE = 50
"""Rows above the headings."""


@dataclass(frozen=True)
class Row:
    path: Path
    place: str
    """Such as `row 5`, as a spreadsheet numbers it, or `line 5`."""
    names: Mapping[str, str]
    values: Mapping[str, float]
    """Both by column, without the blank cells."""

    def __str__(self) -> str:
        return f"{self.path}, {self.place}"

    def error(self, problem: str) -> InputError:
        return InputError(f"{self}: {problem}")


def read_rows(file: str) -> list[Row]:
    path = Path(file).expanduser()
    if path.suffix.lower() in (".xls", ".xlsx", ".xlsm", ".ods"):
        raise InputError(f"{path} is a workbook; save its timing sheet as CSV")
    if not (rows := list(_yaml_rows(path) if is_yaml(path) else _csv_rows(path))):
        raise InputError(f"{path} is a timing sheet without any rows")
    return rows


def sheet_bytes(file: str) -> bytes:
    return read_bytes(Path(file).expanduser(), LARGEST_FILE)


def is_yaml(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml")


def _row(path: Path, place: str, cells: Iterable[tuple[str, str]]) -> Row:
    texts = {column: " ".join(text.split()) for column, text in cells}
    filled = {column: text for column, text in texts.items() if not is_blank(text)}
    where = f"{path}, {place}"
    row = Row(
        path,
        place,
        names={"signal": EVERY_SIGNAL} | {each: filled[each] for each in NAMES if each in filled},
        values={each: value_of(each, filled[each], where) for each in VALUES if each in filled},
    )
    # A blank might mean every signal, or the one above.
    if "signal" in texts and "signal" not in filled:
        raise row.error(f"the signal is blank; give its id, or {EVERY_SIGNAL}")
    if ("to" in row.names) != ("intergreen" in row.values):
        raise row.error("an intergreen, and nothing else, needs the foe that follows under `to`")
    if "to" in row.names and len(row.values) > 1:
        raise row.error("a row with `to` sets only an intergreen; give the other times their own")
    if {"movement", "crossing"} <= row.names.keys():
        raise row.error("it names both a movement and a crossing; give each its own row")
    return row


def _columns(headings: Sequence[str], where: str) -> list[str]:
    columns = [each.strip() and known_column(each, where) for each in headings]
    for column in COLUMNS:
        if columns.count(column) > 1 and column != "note":
            raise InputError(f"{where}: {column} is given twice")
    return columns


def _check_version(path: Path, version: str) -> None:
    if version != str(FORMAT_VERSION):
        raise InputError(f"{path} has format_version {version:.20}; this release reads 1")


def _csv_rows(path: Path) -> Iterator[Row]:
    text, _ = decode(read_bytes(path, LARGEST_FILE))
    if version := re.search(r'^"?#.*format_version:? (\w+)', text, re.MULTILINE):
        _check_version(path, version[1])
    delimiter, heading = _find_headings(path, text)
    records = islice(_records(path, text, delimiter), heading - 1, None)
    columns = _columns(next(records), f"{path}, row {heading}")
    for number, record in enumerate(records, heading + 1):
        cells = list(zip_longest(columns, (cell.strip() for cell in record), fillvalue=""))
        if stray := [cell for column, cell in cells if cell and not column]:
            raise InputError(
                f"{path}, row {number}: {stray[0]!r:.60} is under no heading"
                + "; a decimal comma needs quotes, or semicolons between cells" * (delimiter == ",")
            )
        # Not for a blank row, a note alone, the headings again, or their units.
        said = [cell for column, cell in cells if cell and column not in ("note", column_of(cell))]
        if not all(map(is_unit, said)):
            # A spreadsheet's mark of text may have been saved with it.
            yield _row(path, f"row {number}", ((c, cell.removeprefix("'")) for c, cell in cells))


def _records(path: Path, text: str, delimiter: str) -> Iterator[list[str]]:
    """A comment is an empty record."""
    uncommented = re.sub(r"(?:^|(?<=[\r\n]))[ \t]*#[^\r\n]*", "", text)
    for record in csv_records(path, uncommented, delimiter):
        yield [] if record and record[0].startswith("#") else record


def _find_headings(path: Path, text: str) -> tuple[str, int]:
    """The delimiter and the row that give the most known columns."""
    known, _, delimiter, number = max(
        (
            (len({column_of(cell) for cell in record} - {""}), -number, delimiter, number)
            for delimiter in ",;\t|"
            for number, record in enumerate(
                islice(_records(path, text, delimiter), _LONGEST_TITLE), 1
            )
            if len(record) > 1
        ),
        default=(0, 0, "", 0),
    )
    if not known:
        raise InputError(f"{path} has no row of headings, such as signal,movement,min_green")
    return delimiter, number


def _yaml_rows(path: Path) -> Iterator[Row]:
    """From its nodes, so that an id such as 007 or `no` stays text."""
    rows = root = compose_yaml(path, LARGEST_FILE)
    if isinstance(root, yaml.MappingNode):
        parts = {str(key.value).lower(): value for key, value in root.value}
        if version := parts.get("format_version"):
            _check_version(path, str(version.value))
        is_known = parts.keys() <= {"format_version", "rows"} and len(parts) == len(root.value)
        rows = parts.get("rows") if is_known else None
    if not isinstance(rows, yaml.SequenceNode):
        raise InputError(f"{path} must hold one `rows:`, with rows like `- {{signal: A, walk: 7}}`")
    for row in rows.value:
        place = f"line {row.start_mark.line + 1}"
        if not isinstance(row, yaml.MappingNode) or not all(
            isinstance(node, yaml.ScalarNode) for pair in row.value for node in pair
        ):
            raise InputError(f"{path}, {place}: a row must be `column: value` pairs, with no lists")
        columns = _columns([key.value for key, _ in row.value], f"{path}, {place}")
        yield _row(path, place, zip(columns, (cell.value for _, cell in row.value), strict=True))
