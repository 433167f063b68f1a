"""Ways to damage a file. Most keep enough of its form to reach past the parser."""

import copy
import gzip
import io
import json
import re
import tomllib
import zipfile
from contextlib import suppress
from xml.etree import ElementTree

WORD = re.compile(rb'"[^"\n]*"|[\w.+-]+')
NUMBER = re.compile(rb"(?<![\w.])\d[\d.]*(?:[eE][+-]?\d+)?")
NUMBERS = ["0", "1", "-1", "2", "0.5", "1e-300", "1e-12", "1e12", "1e300", "1e400", "nan", "inf"]
NUMBERS += ["-273.15", "1048576", "9" * 20, "9" * 400, "9" * 5000]
TEXTS = [
    *("", "", " ", "x", "null", "true", "-", "#", "#N/A", "=1+1", "\0", "²٣", "½", "İß", "\u2028"),
    *("1,234", "1.234,5", "60 %", "5k", "1e", "12:61", "2021-02-30", "9999-12-31", "01/02/03"),
    *("R1-R9", "C9-C1", "U1..U99999999", "DNP", "total", "(", "a.b", "$x^$", "{0}", "~", "."),
    *("1 " * 3000, "a" * 20_000, "(" * 3000, "R1," * 3000, " " * 20_000 + "x"),
    *NUMBERS,
]
VALUES = [0, 1, -1, 2, 0.5, 1e-300, 1e-9, 1e9, 1e300, 10**30, 10**400, float("nan"), float("inf")]
VALUES += [True, "", "x", "\0", [], [1], [[]], [{}], {}, {"x": 1}]
VALUES += [{"dist": "normal", "mean": 1, "sd": 9}, {"dist": "lognormal", "median": 1, "sigma": 9}]
VALUES += [{"dist": "uniform", "low": 0, "high": 1, "scatter": True}]


def damaged(data, other, random):
    """Make one to three edits. `other` is a file of the same reader, to take pieces from."""
    for _ in range(random.choice([1, 1, 2, 3])):
        data = random.choice(_edits(data))(data, other, random)
    return data


def _edits(data):
    if data.startswith(b"PK"):
        return [in_zip] * 9 + [new_bytes]
    if data.startswith((b"\xd0\xcf", b"PAR1")):
        return [overwritten] * 9 + [new_bytes]
    if data.startswith(b"\x1f\x8b"):
        return [new_bytes]
    plain = [new_number, new_number, new_word, new_word, new_line, new_bytes]
    if data.startswith(b"<"):
        return plain + [new_node] * 8
    if data.startswith(b"{"):
        return plain + [in_json] * 12
    if re.search(rb"(?m)^\[\w+", data):
        return plain + [in_toml] * 18
    return plain + [new_cell] * 5 + [new_column] * 3 + [saved_otherwise]


def _swap(data, pattern, choices, other, random):
    if not (found := list(pattern.finditer(data))):
        return data
    old = random.choice(found)
    known = random.choice(pattern.findall(random.choice([data, other])) or [b""])
    new = random.choice([random.choice(choices).encode(), known])
    if random.random() < 0.2 and len(new) < 50:
        return pattern.sub(lambda each: new if each[0] == old[0] else each[0], data)
    return data[: old.start()] + new + data[old.end() :]


def new_number(data, other, random):
    return _swap(data, NUMBER, NUMBERS, other, random)


def new_word(data, other, random):
    return _swap(data, WORD, TEXTS, other, random)


def _early(count, random):
    """Choose a place, most often near the top, where headers are."""
    return random.randrange(min(count, random.choice([2, 30, count])))


def new_line(data, other, random):
    lines = data.split(b"\n")
    at = _early(len(lines), random)
    new = random.sample(random.choice([lines, other.split(b"\n")]), random.randrange(2))
    lines[at : at + random.choice([0, 1, 1, 5, len(lines)])] = new
    return b"\n".join(lines)


def new_bytes(data, other, random):
    at = random.randrange(len(data) + 1)
    return data[:at] + random.randbytes(random.randrange(4)) + data[at + random.randrange(6) :]


def overwritten(data, other, random):
    """Keep the length, on which a binary file's offsets rest."""
    at = random.choice([found.start() for found in re.finditer(rb"[^\0\xff ]", data)])
    new = random.choice([b"\0", b"\1", b"\xff", b"\xff\xff\xff\x7f", random.randbytes(2)])
    return data[:at] + new + data[at + len(new) :]


def _cells(data):
    separator = max(b",", b";", b"\t", key=data.count)
    return [line.split(separator) for line in data.splitlines() or [b""]], separator


def _any_cell(data, random):
    rows = _cells(data)[0]
    known = random.choice(rows[_early(len(rows), random)])
    return random.choice([random.choice(TEXTS).encode(), known])


def new_cell(data, other, random):
    rows, separator = _cells(data)
    row = rows[_early(len(rows), random)]
    at, new = random.randrange(len(row)), _any_cell(random.choice([data, other]), random)
    row[at] = random.choice([new, new, row[at] + new, b'"%s"' % new])
    return b"\n".join(map(separator.join, rows))


def new_column(data, other, random):
    """Delete or empty a column, make it constant, or put in one from either file."""
    (rows, separator), donor = _cells(data), _cells(random.choice([data, other]))[0]
    at, taken = random.randrange(len(rows[0])), random.randrange(len(donor[0]))
    way, same = random.randrange(4), _any_cell(data, random)[:50]
    for index, row in enumerate(rows):
        if way == 0:
            del row[at : at + 1]
        elif way == 1:
            row[at : at + 1] = [same] if index else row[at : at + 1]
        else:
            row[at : at + way - 2] = donor[index % len(donor)][taken : taken + 1]
    return b"\n".join(map(separator.join, rows))


def saved_otherwise(data, other, random):
    rows, text = _cells(data)[0], data.decode(errors="replace")
    return random.choice(
        [
            text.encode(random.choice(["utf-16", "utf-16-be", "utf-32", "cp932"]), "replace"),
            b"\r\n".join(map(random.choice([b";", b"\t", b"|", b" ", b"   "]).join, rows)),
            data.replace(b",", b";").replace(b".", b","),
            gzip.compress(data, mtime=0),
        ]
    )


def in_zip(data, other, random):
    """Damage or drop one member, where its checksum would stop a damaged byte."""
    packed = io.BytesIO()
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as old:
        members = {name: old.read(name) for name in old.namelist()}
        read = [name for name in members if re.search("content|sheet|Strings|styles|book", name)]
        name = random.choice(read + [name for name in read if re.search("content|sheet", name)] * 3)
        member = members.pop(name)
        if random.random() < 0.97:
            members[name] = damaged(member, member, random)
        with zipfile.ZipFile(packed, "w") as new:
            for name, member in members.items():
                new.writestr(zipfile.ZipInfo(name), member)
    return packed.getvalue() or data


def new_node(data, other, random):
    """Drop, repeat, move, rename or nest an XML element, or change an attribute."""
    try:
        root, donors = ElementTree.fromstring(data), list(ElementTree.fromstring(other).iter())
        parent, node = random.choice([(each, child) for each in root.iter() for child in each])
    except (ElementTree.ParseError, IndexError, ValueError, LookupError):
        return data
    donor, way = random.choice(random.choice([donors, list(root.iter())])), random.randrange(7)
    if way == 0:
        parent.remove(node)
    elif way in (1, 2):
        at = list(parent).index(node)
        parent[at : at + way - 1] = [copy.deepcopy(random.choice([node, donor]))]
    elif way == 3:
        node.tag = donor.tag
    elif way == 4:
        node.append(copy.deepcopy(donor))
    elif way == 5 and node.attrib:
        del node.attrib[random.choice(list(node.attrib))]
    else:
        key = random.choice(list(node.attrib or donor.attrib or ["name"]))
        node.set(key, random.choice([random.choice(TEXTS), donor.get(key, "")]))
    # Readers of workbooks look for the usual prefixes.
    for prefix, uri in re.findall(r'xmlns:?(\w*)="([\w:/.-]+)"', data[:5000].decode("latin-1")):
        with suppress(ValueError):
            ElementTree.register_namespace(prefix, uri)
    return ElementTree.tostring(root)


def _slots(value):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from _slots(value[key]) if isinstance(key, str) or key < 3 else ()


def _new_key(tree, other, random):
    """Drop a key, give it an odd value or another's, or put in a key of the other file."""
    (table, key), (donor, taken) = (random.choice(list(_slots(each))) for each in (tree, other))
    way = random.randrange(6)
    if way == 0:
        del table[key]
    elif way == 1:
        table[key] = donor[taken]
    elif way == 2 and isinstance(table, dict) and isinstance(taken, str):
        alike = [
            each for each, _ in _slots(tree) if isinstance(each, dict) and set(each) & set(donor)
        ]
        random.choice(alike or [table])[taken] = donor[taken]
    elif way == 3 and isinstance(table[key], int | float):
        table[key] = table[key] * random.choice([-1, 1e-6, 0.1, 10, 1e6])
    else:
        table[key] = random.choice(VALUES)
    return tree


def in_json(data, other, random):
    with suppress(ValueError, IndexError, OverflowError):
        return json.dumps(_new_key(json.loads(data), json.loads(other), random)).encode()
    return data


def in_toml(data, other, random):
    with suppress(ValueError, IndexError, OverflowError):
        tree = _new_key(tomllib.loads(data.decode()), tomllib.loads(other.decode()), random)
        tables = {key: value for key, value in tree.items() if isinstance(value, dict)}
        lines = _pairs({key: value for key, value in tree.items() if key not in tables})
        for key, table in tables.items():
            lines += [f"[{key}]", *_pairs(table)]
        return "\n".join(lines).encode()
    return data


def _pairs(table):
    return [f"{json.dumps(key)} = {_toml(value)}" for key, value in table.items()]


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(_pairs(value)) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value) if isinstance(value, str | bool) else str(value)
