"""Reads CSV and other delimited text, detecting the encoding and the separator."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import decode, detect_encoding
from heterocyst.observations.files.sheet import Sheet, check_size, sheet_of
from heterocyst.observations.messages import Messages
from heterocyst.observations.options import Options
from heterocyst.observations.parsing.units import folded
from heterocyst.observations.parsing.vocabulary import Vocabulary

_SEPARATORS = "\t;|,"  # if two fit equally well, the earlier one is chosen
_SAMPLE_LINES, _SAMPLE_COLUMNS = 200, 50  # the part of the file from which the separator is detected
_SEARCHED_BYTES = 20_000  # for the headers that the user names
_CHUNK_CHARACTERS = 2**20
# The lines that open and close a Markdown code block or underline a table's headers, and Excel's `sep=;`.
_MARKUP_LINE = re.compile(
    r"^ *(?:(?:```|~~~)[\w ]*|\|?(?: *:?-{3,}:? *\|)+(?: *:?-+:? *)?|\|(?: *:?-+:? *\|)+) *$", re.MULTILINE
)
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w\n"])"?[,;\t]*\n')
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "big5", "mac_roman", "cp850")
# Western European text hardly ever has three accented letters in a row, or one of these signs within a word.
_MISREAD = re.compile(r"[À-ÖØ-öø-ÿ]{3}|[^\x00-\x7f]{4}|[A-Za-z][ƒ†‡ˆ‰‹›˜™£¤¥¦§¨©¬¯¸¹³¼½¾¿][A-Za-z]")


def read(path: Path, data: bytes, options: Options, messages: Messages) -> Sheet:
    vocabulary = Vocabulary(options)
    text = decode(path, data, options.encoding) if options.encoding else _decoded(path, data, vocabulary, messages)
    if any(mark in text for mark in ("```", "~~~", "-|", "- |", ":|", ": |")):
        text = _MARKUP_LINE.sub("", text)
    if stated := _SEPARATOR_LINE.match(text):
        text = text[stated.end() - 1 :]
    csv.field_size_limit(limits.COUNTS_BYTES)  # a filament may be long
    sample = [line for line in itertools.islice(_lines(text), _SAMPLE_LINES) if line.strip()]
    separator = stated[1] if stated else _separator(sample, vocabulary)
    check_size(str(path), text.count("\n") + text.count(separator))
    is_quoted = bool(re.match(r'(?:"[^"\n]*"[ \t,;]?)+\n"', text))
    if is_quoted and _lacks_header_of_row_names(sample, separator):
        text = f'""{separator}{text}'
    is_split = separator == " " and not is_quoted
    rows = enumerate(map(str.split, _lines(text)), 1) if is_split else _rows(path, text, separator)
    return sheet_of(str(path), rows, separator=separator)


def _lacks_header_of_row_names(lines: list[str], separator: str) -> bool:
    """Whether each row has one more cell than the headers, as R's `write.table` leaves it."""
    with contextlib.suppress(csv.Error):
        headers, *rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        return all(len(row) == len(headers) + 1 and row[-1] for row in rows) and len({r[0] for r in rows}) == len(rows)
    return False


def _decoded(path: Path, data: bytes, vocabulary: Vocabulary, messages: Messages) -> str:
    """Decodes Unicode, or else the code page in which the user's named headers occur, or else Windows-1252."""
    named = [naming.header for naming in vocabulary.namings if not naming.header.isascii()]
    for encoding in ("utf-8", *_CODE_PAGES) if named and b"\0" not in data else ():
        start = folded(data[:_SEARCHED_BYTES].decode(encoding, "replace"))
        if all(folded(header) in start for header in named):
            if encoding in ("utf-8", "cp1252"):
                break
            messages.notes.append(f"not Unicode, so read as {encoding}, in which the named headers occur")
            return decode(path, data, encoding)
    try:
        text = decode(path, data)
    except HeterocystError as error:
        remedy = "" if b"\0" in data else " Or name its encoding, as in --encoding cp1251, cp932 or gbk."
        raise HeterocystError(f"{error}{remedy}") from None
    if detect_encoding(data) == "cp1252":
        if odd := _MISREAD.search(text):
            messages.warnings.append(
                f"this is not Unicode, and is taken as Windows-1252, but {odd[0]!r} looks wrong; name the encoding, "
                "as in --encoding cp1251"
            )
        else:
            messages.notes.append("not Unicode, so read as Windows-1252; if labels look wrong, give --encoding")
    return text


def _lines(text: str) -> Iterator[str]:
    """Returns the lines, working in chunks because StringIO takes four bytes for each character."""
    return itertools.chain.from_iterable(map(io.StringIO, _chunks(text)))


def _chunks(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK_CHARACTERS) + 1 or len(text)
        yield text[start:end]
        start = end


def _rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    if '"' not in text:  # Each row is then one line.
        yield from enumerate(reader, 1)
        return
    line, unpaired = 1, text.count('"') % 2
    for cells in reader:
        if reader.line_num > line and unpaired:  # the open quote would take in every later row
            raise HeterocystError(f"{path}, row {line}: a quote is not closed. Close or remove it.")
        yield line, cells
        line = reader.line_num + 1


def _separator(lines: list[str], vocabulary: Vocabulary) -> str:
    """Returns the separator that gives the most known headers or, in a tie, splits the most lines."""

    def score(rows: Iterable[list[str]]) -> tuple[int, int]:
        headers = splits = 0
        with contextlib.suppress(csv.Error):
            for row in rows:
                roles = {vocabulary.role(cell.strip()) for cell in row[:_SAMPLE_COLUMNS]}
                headers, splits = max(headers, len(roles - {None})), splits + (len(row) > 1)
        return headers, splits

    scores = {mark: score(csv.reader(lines, delimiter=mark, skipinitialspace=True)) for mark in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    headers, splits = scores[best]
    # Spaces separate only if nothing else does, and if that gives more known headers or splits numbers from labels.
    known, spaced = score(line.replace('"', "").split() for line in lines)
    numbers = sum(bool(re.search(r"\S\s+[\d.]+%?\s*$", line)) for line in lines)
    better = known > headers if headers else known > 1 or 2 * numbers >= len(lines)
    return " " if 2 * splits <= len(lines) < 2 * spaced and better else best
