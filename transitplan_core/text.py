"""Delimited text, however it was saved. Feed tables and demand files are both read through here."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from transitplan_core.errors import InputError

DELIMITERS = ",;\t|"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)

CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "euc_jp", "cp949", "gb18030", "big5", "mac_roman", "cp850", "iso8859_2", "koi8_r"),
)
"""The legacy encodings that are tried, the most common first."""

_BY_LANGUAGE = {
    language: page
    for page, languages in {
        "cp1252": "ca da de en es eu fi fr gl is it nb nl no pt sv",
        "cp1250": "cs hr hu pl ro sk sl",
        "cp1251": "be bg mk ru uk",
        "cp1253": "el",
        "cp1254": "tr",
        "cp1255": "he",
        "cp1256": "ar fa",
        "cp1257": "et lt lv",
        "cp874": "th",
        "cp932": "ja",
        "cp949": "ko",
    }.items()
    for language in languages.split()
}


class Encoding(NamedTuple):
    """How a file's bytes are text.

    Attributes:
        mark: The byte-order mark that it starts with, if any.
        guessed: Whether nothing in the file says so.
    """

    name: str
    mark: bytes = b""
    guessed: bool = False


def detect_encoding(data: bytes, given: str | None = None, language: str = "") -> Encoding:
    """Unicode shows itself. For anything else, take `given`, or guess from the text's language."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return Encoding(name, mark)
    head = data[:4096]
    if head.count(0) > len(head) / 8:
        return Encoding("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
    if data.isascii() or _decodes(data, "utf-8"):
        return Encoding("utf-8")
    return Encoding(given) if given else Encoding(_guess_code_page(data, language), guessed=True)


def _decodes(data: bytes, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for start in range(0, len(data), 2**24):
            decoder.decode(data[start : start + 2**24])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(data: bytes, language: str) -> str:
    from charset_normalizer import from_bytes

    first = re.search(rb"[\x80-\xff]", data)
    start = max(0, first.start() - 64) if first else 0
    cells = re.split(rb"[\r\n,;\t]", data[start : start + 2**20])[:-1] or [data[start:]]
    sample = b" ".join(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    # Accented Latin has lone high bytes among letters; other scripts have long runs of them.
    latin = len(re.findall(rb"[A-Za-z]", sample)) > len(re.findall(rb"[\x80-\xff]", sample))
    hint = _BY_LANGUAGE.get(language[:2].lower(), "cp1252")
    if (latin or hint != "cp1252") and _decodes(data, hint):
        return hint
    words = re.findall(r"[^\x00-\x7f]+", sample.decode("cp1251", "replace"))
    if all(re.fullmatch("[А-ЯЁ]?[а-яё]+", word) for word in words) and _decodes(data, "cp1251"):
        return "cp1251"  # in a short text it passes for Korean, but the reverse mixes the cases
    matches = from_bytes(sample, cp_isolation=list(CODE_PAGES))
    return next((each.encoding for each in matches if _decodes(data, each.encoding)), "latin-1")


def decode(data: bytes, encoding: Encoding, name: str) -> str:
    """The text of a file called `name`."""
    try:
        return data.removeprefix(encoding.mark).decode(encoding.name)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{name}: byte {error.start} is not {encoding.name} text.",
            "Save the file as UTF-8, or name its code page with --encoding.",
        ) from None


class Record(NamedTuple):
    """A row, with the number of its first line and its text as it stands in the file."""

    line: int
    cells: list[str]
    text: str


def records(lines: Iterable[str], delimiter: str, name: str) -> Iterator[Record]:
    """Split lines, which keep their endings, into rows. The cells are not yet trimmed."""
    source, number = iter(lines), 0
    for line in source:
        number += 1
        if '"' not in line:
            yield Record(number, line.rstrip("\r\n").split(delimiter), line)
            continue
        taken = [line]
        try:
            feed = _continued(source, taken, delimiter)
            cells = next(csv.reader(feed, delimiter=delimiter, skipinitialspace=delimiter != "\t"))
        except csv.Error:
            raise InputError(
                f"{name}, line {number}: a quotation mark is opened and not closed.",
                'Close it, or write a literal one twice ("") inside a quoted value.',
            ) from None
        yield Record(number, cells, "".join(taken))
        number += len(taken) - 1


def _continued(source: Iterator[str], taken: list[str], delimiter: str) -> Iterator[str]:
    """A row's first line, and then as many more as a quoted value needs."""
    yield taken[0]
    for line in source:
        taken.append(line)
        if len(taken) > 2 and taken[-2].count(delimiter) == taken[0].count(delimiter) > 1:
            break  # what it swallowed is another row
        yield line
    raise csv.Error


def tidy(cell: str) -> str:
    """A cell without the spaces and invisible marks around it."""
    return cell.strip(BLANKS)


BLANKS = " \t\r\n\xa0\u200b\u202f\u3000\ufeff\x1a"
