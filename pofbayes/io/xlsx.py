"""What calamine does not tell of an xlsx workbook, taken from its XML beforehand.

It reads an error cell as empty, drops the zeros that a format puts before a part number, knows
nothing of hidden or struck rows, and allots memory for the rectangle between the farthest cells.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field

from defusedxml.ElementTree import fromstring

from pofbayes.io.grid import Survey, check_extent

_FILLED = re.compile(rb"<(?:\w+:)?c\s([^<>]*[^/<>])>(?!</)((?:[^<]++|<(?!/?(?:\w+:)?c\b))*+)")
_ADDRESS = re.compile(rb"""\br=["']([A-Za-z]+)(\d+)""")
_STYLE = re.compile(rb'\bs="(\d+)"')
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>]*)?>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row(?=[^<>]*\shidden="(?:1|true)")[^<>]*\sr="(\d+)"')
_STRIKE = re.compile(rb'<(?:\w+:)?strike\b(?!\s+val="(?:0|false)")')
_SHARED_STRING = re.compile(rb"<(?:\w+:)?si[\s/>]")


@dataclass(frozen=True)
class _Looks:
    """By index: each style's width if it is such as 00000, and the struck styles and strings."""

    widths: dict[bytes, int] = field(default_factory=dict)
    struck_styles: set[bytes] = field(default_factory=set)
    struck_strings: set[bytes] = field(default_factory=set)


def survey(name: str, archive: zipfile.ZipFile, max_rows: int) -> dict[str, Survey]:
    """Refuse a sheet that is too large, and give what is known of each by its name."""
    looks = _looks(archive)
    return {sheet: _survey(name, xml, looks, max_rows) for sheet, xml in _sheets(archive)}


def _member(archive: zipfile.ZipFile, path: str | None) -> bytes:
    return archive.read(path) if path and path in archive.namelist() else b""


def _sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, bytes]]:
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {link.get("Id"): posixpath.join("/xl", link.get("Target"))[1:] for link in links}
    for sheet in fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        yield sheet.get("name"), _member(archive, paths.get(link))


def _looks(archive: zipfile.ZipFile) -> _Looks:
    looks, styles = _Looks(), fromstring(_member(archive, "xl/styles.xml") or b"<none/>")
    codes = {f.get("numFmtId"): f.get("formatCode", "") for f in styles.iterfind(".//{*}numFmt")}
    struck_fonts = {
        str(index)
        for index, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
        if any(each.get("val") not in ("0", "false") for each in font.iterfind("{*}strike"))
    }
    for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        if re.fullmatch("00+", code := codes.get(style.get("numFmtId"), "")):
            looks.widths[b"%d" % index] = len(code)
        if style.get("fontId") in struck_fonts:
            looks.struck_styles.add(b"%d" % index)
    # A text may be struck in part, such as one designator of a list.
    strings = _member(archive, "xl/sharedStrings.xml")
    texts = _SHARED_STRING.split(strings)[1:] if b"strike" in strings else []
    looks.struck_strings.update(b"%d" % i for i, text in enumerate(texts) if _STRIKE.search(text))
    return looks


def _survey(name: str, xml: bytes, looks: _Looks, max_rows: int) -> Survey:
    found = Survey(hidden=set(map(int, _HIDDEN_ROW.findall(xml))))
    any_struck = looks.struck_styles or looks.struck_strings or b"strike" in xml
    height = width = 0
    for cell in _FILLED.finditer(xml):
        attributes, body = cell.groups()
        if address := _ADDRESS.search(attributes):
            row, column = int(address[2]), _column(address[1])
            if row > height or column > width:
                height, width = max(height, row), max(width, column)
                check_extent(name, height, width, max_rows)
            if row and (text := _lost_text(attributes, body, looks.widths)):
                found.patches[row - 1, column - 1] = text
            if any_struck and _is_struck(attributes, body, looks):
                found.struck.add(row)
    return found


def _column(letters: bytes) -> int:
    column = 0
    for letter in letters.upper():
        column = 26 * column + letter - 64
    return column


def _group(pattern: re.Pattern[bytes], text: bytes) -> bytes:
    match = pattern.search(text)
    return match[1] if match else b""


def _lost_text(attributes: bytes, body: bytes, widths: dict[bytes, int]) -> str:
    value = _group(_VALUE, body)
    if b't="e"' in attributes:
        return value.decode() or "#ERROR!"
    if not value:
        return "#UNCALCULATED!" if _FORMULA.search(body) and b't="str"' not in attributes else ""
    number = widths and value.isdigit() and b't="s"' not in attributes
    width = widths.get(_group(_STYLE, attributes)) if number else None
    return value.decode().zfill(width) if width else ""


def _is_struck(attributes: bytes, body: bytes, looks: _Looks) -> bool:
    return (
        _group(_STYLE, attributes) in looks.struck_styles
        or (b't="s"' in attributes and _group(_VALUE, body) in looks.struck_strings)
        or bool(_STRIKE.search(body))
    )
