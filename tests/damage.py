"""Random damage to files. A reader must then give a result or our own error."""

import io
import random
import re
import zipfile

from hypothesis import given
from hypothesis import strategies as st

import heterocyst as hc

PIECES = st.sampled_from(
    [b"", b"\n", b"\t", b",", b";", b":", b"-", b'"', b"{", b"]", b"(", b"*", b"&a", b"0", b"-1", b"1e999", b"nan",
     b">", b"%", b".", b"=", b" h", b"\xff", b"\0", b"99999999999999999999", b"null", "²".encode()]
) | st.binary(max_size=3)  # fmt: skip
EDITS = st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 6), PIECES), min_size=1, max_size=3)


def edited(data, edits):
    for place, removed, inserted in edits:
        place %= len(data) + 1
        data = data[:place] + inserted + data[place + removed :]
    return data


def edited_inside(data, edits):
    """Of a workbook's XML, zipped again so that its checksums hold. Most edits fall on the cells."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer, "w") as new:
        parts = {name: old.read(name) for name in old.namelist()}
        read = [name for name in parts if not re.search("docProps|theme", name)]
        read += [name for name in read if "worksheets" in name] * len(read)
        for place, removed, inserted in edits:
            choose = random.Random(place).choice
            xml = parts[name := choose(read)]
            # Within a text or an attribute's value, an edit can leave the XML well formed.
            values = [found.span() for found in re.finditer(rb'(?<==")[^"]*|(?<=>)[^<]+', xml)]
            start, end = choose(values) if place % 4 else (0, len(xml))
            parts[name] = xml[:start] + edited(xml[start:end], [(place, removed, inserted)]) + xml[end:]
        for name, content in parts.items():
            new.writestr(name, content)
    return buffer.getvalue()


def read_damaged(path, original, read):
    """Reads many damaged copies of `original`. Any exception but ours fails the test."""
    path.write_bytes(original)
    assert read(path) is not None
    is_zipped, messages = zipfile.is_zipfile(path), []

    def survives(edits):
        path.write_bytes((edited_inside if is_zipped else edited)(original, edits))
        try:
            read(path)
        except hc.HeterocystError as error:
            messages.append(str(error))

    if is_zipped:
        for place in range(40):
            survives([(place, 0, b"-")])
        assert any(", row " in message for message in messages), "no edit reached a cell"
    given(EDITS)(survives)()
