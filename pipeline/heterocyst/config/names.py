"""Checks the names that users give to conditions and figures, and turns them into file names and labels."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping

ITALICS = re.compile(r"(?<![*\d])\*([A-Za-z][A-Za-z0-9 .-]*?)\*")


def slug(name: str) -> str:
    """Returns a name that is safe in a path: the name itself if it is plain, or else its letters and a checksum."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_]{0,60}", name):
        return name
    letters = "_".join(re.findall(r"[A-Za-z0-9]+", name))[:40] or "condition"
    return f"{letters}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def name_problems(names: Iterable[tuple[str, str]]) -> Iterator[str]:
    """Yields a message for each name that cannot be used. Each name comes after its place in the config."""
    seen: dict[str, str] = {}
    for place, name in names:
        folded = unicodedata.normalize("NFC", name).strip().casefold()
        if not folded or not name.isprintable() or len(name) > 100:
            yield f"{place}: {name!r:.110} is empty, too long or not printable. Rename it."
        elif folded in seen:
            yield (
                f"{place}: {name!r} repeats {seen[folded]!r}, or differs from it only in case, which some "
                "file systems ignore. Rename one."
            )
        seen.setdefault(folded, name)


def label_of(name: object, labels: Mapping[str, str]) -> str:
    """Returns the label that was given for a name, or else the name with spaces for its underscores."""
    text = str(name)
    return labels.get(text, text.replace("_", " ") if re.fullmatch(r"[A-Za-z0-9]+(_[A-Za-z0-9]+)+", text) else text)


def heading_of(figure: str) -> str:
    """Returns a figure's default heading, such as "Figure 3. Histograms" for `fig3_histograms`."""
    number, rest = found.groups() if (found := re.fullmatch(r"fig(S?\d+)_(.+)", figure)) else (None, figure)
    words = rest.replace("_", " ")
    return f"Figure {number}. " * bool(number) + (
        words[0].upper() + words[1:] if words.split()[:1] == words.lower().split()[:1] else words
    )
