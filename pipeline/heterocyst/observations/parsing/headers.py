"""Recognises the usual headers, and gives each column a role that says what it holds."""

import functools
import re

from heterocyst.observations.parsing.units import folded, split_brackets, unit_of

_NUMBER_OF = r"((total )?(number|no|nr|num|n|#|count) (of )?|total )?"
_VEG = r"(veg(etative)?( ?cells?)?|vcs?)"
_HET = r"(het(erocysts?|erocytes?|s)?( cells)?|hcs?)"
_OTHER_CELLS = (
    rf"((pro|pre|immature) ?{_HET}|(akinetes?|necridi(a|um))( cells)?"
    r"|(other|dead|lysed|differentiating|intermediate|unclassified) cells)"
)
_COUNTED = r"( (count|counted|total|number|scored|n))?"
_BETWEEN = rf"{_NUMBER_OF}({_VEG}|cells) (between( (two|2|adjacent|consecutive))? {_HET}|(per|in( the)?) interval)"
_BETWEEN += rf"|{_NUMBER_OF}({_VEG}|cells) (to|until|since|from)( the)? (next|last|previous) {_HET}"
_INTERVAL = rf"((inter ?)?{_HET} )?({_VEG} |cell )?(intervals?|gaps?|spacings?)"
_IN_CELLS = rf"( (in )?{_NUMBER_OF}({_VEG}|cells))?"
_PROPORTION = r"(%|per(cent(ages?)?)?|pct|perc|freq(uency)?|fraction|proportion|share)"
_PERCENT = (
    rf"(mean )?({_PROPORTION} (of )?{_HET}|{_HET} ({_PROPORTION}|per 100( cells)?))"
    r"( (in )?%)?( of (all |total )?cells)?"
)
_MEAN = rf"((mean|average|avg) {_INTERVAL}( length)?|{_INTERVAL}( length)? (mean|average)){_IN_CELLS}"
_PLACE = r"(centroid|center|centre|position|pos|location|coord(inate)?s?)"
_ID = r"( ?(id|no|nr|num|number|#|index|name))?"
_TIME_UNIT = r"(h|hrs?|hours?|d|days?|min|minutes)"
_AFTER = r"( (after|since|post|of|in|without) .+?)?"
_SUMMARISED = rf"({_PERCENT}|{_MEAN}|{_INTERVAL}( length)?|(the )?mean)"
_SPREAD = r"(sd|s d|std|st ?dev|std dev|(standard |reported )?dev(iation)?|±|\+)"
_ERROR = r"(sem?|s e( m)?|(standard |std )?err(or)?|stderr)"
_CULTURE = rf"((independent )?(culture|experiment|expt?)|flask|bio(l|logical)? ?(rep(l|licate)?|repeat)){_ID}"
_PLAIN_GROUP = r"source|experiment|treatment|group|sample|organism|species|medium|culture|batch|lab"
_TIME_ABROAD = re.compile(r"tiempo|temps|tempo|zeit(punkt)?|tijd|tid|czas|cas|aika|zaman|время|时间|時間|시간")
# Each role has a regular expression for its normalised headers. The first that matches counts.
_ROLES = {
    "length": rf"({_INTERVAL} ?(lengths?|sizes?|len)|int ?len|lengths?( of( the)? intervals?)?|n cbh|{_BETWEEN}"
    rf"|(inter ?)?{_HET} distances?|distances? between {_HET}|(length |size )(bin|class|range)|bins?"
    rf"|bins? (cent(er|re)s?|start|end)|(bins? )?mid ?points?|mids){_IN_CELLS}"
    rf"|({_INTERVAL}|distance) (in )?{_NUMBER_OF}({_VEG}|cells)",
    "interval": _INTERVAL,  # either its length or its serial number
    "vegetative": rf"{_NUMBER_OF}{_VEG}{_COUNTED}{_IN_CELLS}",  # either in one interval or in total
    "counts": r"counts?|n|number|(number|no|n|#|count) (of )?(intervals|occurrences|observations)|occurrences"
    r"|interval counts?|(frequency|count) (n|count)|times (seen|observed)|tally"
    r"|# values|count of (interval|length|gap|spacing)( lengths?)?",
    "fractions": r"(fractions?|prop(ortions?)?|probability|share)( of (all )?intervals)?",
    "percentages": r"((rel(ative)? )?freq(uency)? |intervals )?(%|percent(ages?)?|pct)( of (all )?(intervals|total))?",
    "frequency": r"(rel(ative)? |abs(olute)? )?freq(uency)?",
    "size": r"(grand )?totals?|sum|sample size|n total|total n|total intervals",
    "percent": rf"{_PERCENT}( mean| average| avg)?",
    "positions": rf"{_HET} (positions?|pos|ind(ex|ices|exes)|locations?|at( cells?)?)( \d+)?{_IN_CELLS}"
    rf"|(positions?|ind(ex|ices)|locations?) (of )?(the |each )?{_HET}|positions",
    "clusters": rf"{_NUMBER_OF}((single|double|triple|quadruple|isolated|paired|multiple)s? {_HET}"
    rf"|(single|double|triple|quadruple)t?s|(clusters?|groups?) of [1-9]( {_HET})?|[1-9] (contiguous|adjacent) {_HET}"
    rf"|{_HET} (in )?(singles?|doubles?|triples?|pairs|singlets|doublets|triplets))( cells| clusters)?{_COUNTED}",
    "cluster size": rf"({_HET} )?cluster (size|length)|{_HET} (per|in) cluster"
    rf"|{_NUMBER_OF}(contiguous|adjacent) {_HET}",
    "terminal": r"(is |at )?(terminal|end|edge|censored|open|incomplete)( (run|interval|of filament))?|filament end",
    "run": r"run (length|size)( cells)?|cells in run",
    "heterocysts": rf"{_NUMBER_OF}(mature |terminal |intercalary )?{_HET}{_COUNTED}",
    "other cells": rf"{_NUMBER_OF}{_OTHER_CELLS}{_COUNTED}",  # neither vegetative cells nor heterocysts
    "other percent": rf"{_PROPORTION} (of )?({_OTHER_CELLS}|{_VEG})|({_OTHER_CELLS}|{_VEG}) {_PROPORTION}",  # not read
    "cumulative": r"(.* )?cum(ulative)?( .*)?",  # follows from a histogram, so it is neither read nor a label
    "cells": rf"{_NUMBER_OF}(all )?(cells|cell (count|total)){_COUNTED}|total cell (number|count)|out of"
    r"|filament (length|size) (in )?cells|cells (per|in( the)?) filament",
    "mean": _MEAN,
    "average": r"mean|average|avg",  # the header does not say of what
    "spread": rf"({_SUMMARISED} )?{_SPREAD}( %)?|{_SPREAD} (of )?{_SUMMARISED}",
    "error": rf"({_SUMMARISED} )?{_ERROR}( %)?|{_ERROR} (of )?{_SUMMARISED}",
    "pattern": r"(filament |cell )?(patterns?|sequence|string|fates)|cell types|runs|run lengths|rle",
    "type": rf"(cell ?)?(type|fate|class|identity|category|kind)|classification|is ?{_HET}",
    "position": r"(cell )?(position|pos|order|rank)( (in|along)( the)? filament)?|(cell )?(index|number) in filament",
    "cell": rf"(cell|object|label){_ID}",
    **{
        axis: rf"(cell )?({_PLACE} )?{axis}m?( {_PLACE})?|c{axis}|{_PLACE} {index}"
        for axis, index in {"x": "col(umn)?", "y": "row", "z": "plane"}.items()
    },
    "time": rf"(time( ?point)?|t){_AFTER}( (in )?{_TIME_UNIT})?|(hours?|days?|hrs?){_AFTER}"
    r"|h( (after|post) .+)?|hp[is]",
    "condition": r"condition|(strain|genotype)( name)?",
    "group": _PLAIN_GROUP,
    "replicate": rf"(biological )?(replicate|rep){_ID}",
    "date": r"date( .+)?",
    "filament": rf"(parent )?(filament|fil|chain|trichome|roi){_ID}",
    "image": rf"(parent )?(image|img|picture|photo|field|slide|file){_ID}",
    "slice": rf"(slice|plane){_ID}",
    "frame": rf"frame{_ID}",
    "remark": r"(row|interval|measurement)( ?(id|no|nr|number|#|index))?|id|no|nr|#|№|index|notes?|comments?"
    r"|remarks?|(counted|scored|measured) by|observer|counter|scorer|operator|initials|step h|generation|parent id"
    r"|segment( id| no| number)?|(n|no|number) (of )?(filaments|fields|images)"
    r"|column labels|flag|qc|quality|excluded?|included?",
    "quantity": r"quantity|statistic",
    "value": r"value",
}
_ANY_OTHER_CELL = re.compile(_OTHER_CELLS.replace(" ", r"[\W_]*"), re.IGNORECASE)
_CAMEL_CASE_BOUNDARY = r"(?<=[a-zA-Z0-9])(?=[A-Z][a-z])"  # between the words of WTHetPer
_MAX_HEADER_LENGTH, _MAX_TITLE_LENGTH = 80, 200  # characters; the limits bound the time that matching takes
_METADATA = re.compile(r"^metadata[_ ]", re.IGNORECASE)  # CellProfiler puts this before the user's own headers
_DISTANCE_UNIT = re.compile(r"\b([uμnm]m|microns?|micromet(er|re)s?|px|pixels?)\b")
LENGTH_ROLES = ("length", "interval", "vegetative")
COORDINATE_ROLES = ("x", "y", "z")
# These say which group a row is in.
GROUPING_ROLES = ("condition", "time", "group", "replicate", "date", "filament", "image", "slice", "frame")
WEIGHT_ROLES = ("counts", "fractions", "percentages", "frequency")
# The roles whose headers may be joined to a strain's name, as in `WT count` or `WTHetPerDev`.
_MEASURES = (
    *LENGTH_ROLES,
    *WEIGHT_ROLES,
    "percent",
    "heterocysts",
    "other cells",
    "cells",
    "size",
    "mean",
    "average",
    "spread",
    "error",
    "pattern",
)


def normalise_header(header: str) -> str:
    """Returns the header in lower case and without punctuation."""
    text = header.casefold().replace("（", "(").replace("）", ")").replace("％", "%")
    return " ".join(re.sub(r"[_\-.,:()\[\]/?]", " ", text).replace("%", " % ").replace("#", " # ").split())


@functools.cache
def _pattern(role: str) -> re.Pattern[str]:
    """Compiling all of these on import would add a tenth of a second to every job."""
    return re.compile(_ROLES[role])


@functools.lru_cache(4096)
def role_of(header: str) -> str | None:
    """Returns a key of `_ROLES`, "distance" for a length in micrometres or pixels, or None for an unknown header."""
    if len(header) > _MAX_HEADER_LENGTH or re.search(r"\bhet[A-Z]\b", header):  # hetR is a gene, not a heterocyst
        return None
    if re.fullmatch(r"[\d.,\-]*", header):  # layouts also ask about the cells of long columns
        return None
    for text in (normalise_header(header), normalise_header(re.sub(_CAMEL_CASE_BOUNDARY, " ", header))):
        if role := next((role for role in _ROLES if _pattern(role).fullmatch(text)), None):
            return role
    if (bare := _METADATA.sub("", header)) != header:
        return role_of(bare)
    name, unit = split_brackets(header)
    if is_time_word(name) and (not unit or unit_of(unit)):
        return "time"
    if names_replicate(header) or re.fullmatch(rf"tech(nical)? ?rep(licate)?{_ID}", normalise_header(header)):
        return "group"  # unlike a `replicate`, each culture has rows of its own in the results
    if is_distance(header):
        role = role_of(_DISTANCE_UNIT.sub("", normalise_header(header)).strip())
        return role if role in COORDINATE_ROLES else "distance"
    return None


def names_other_cells(text: str) -> bool:
    """Whether the text names cells that are neither vegetative nor heterocysts, such as akinetes."""
    return bool(_ANY_OTHER_CELL.search(text[:_MAX_HEADER_LENGTH])) and role_of(text) == "other cells"


def is_time_word(text: str) -> bool:
    """Whether the text is the word for time, in English or another common language."""
    return bool(_TIME_ABROAD.fullmatch(folded(text)) or re.fullmatch(r"time( ?point)?|t", normalise_header(text)))


def names_replicate(header: str) -> bool:
    """Whether a column with this header names the biological replicate, as `Culture no.` or `Bio rep` does."""
    text = normalise_header(re.sub(_CAMEL_CASE_BOUNDARY, " ", _METADATA.sub("", header[:_MAX_HEADER_LENGTH])))
    return bool(re.fullmatch(f"{_CULTURE}|{_ROLES['replicate']}", text))


def label_name(header: str) -> str:
    """Returns the name under which a column of labels appears in the results. The usual words get one spelling."""
    header = _METADATA.sub("", header)
    text, role = normalise_header(header), role_of(header)
    as_written = role in (None, "frame", "terminal") or (role == "group" and not re.fullmatch(_PLAIN_GROUP, text))
    return header if as_written else text


def is_distance(text: str) -> bool:
    """Whether the text names micrometres or pixels. After a number, the unit belongs to a dose, as in `10 µM`."""
    return any(
        not re.search(r"\d ?$", found.string[: found.start()])
        for found in _DISTANCE_UNIT.finditer(normalise_header(text))
    )


def mentions_percentage(title: str) -> bool:
    return bool(re.search(rf"(^| ){_PERCENT}( |$)", normalise_header(title[:_MAX_TITLE_LENGTH])))


def split_measure(header: str) -> tuple[str, str] | None:
    """Splits a header such as `WT 24h count` into a label and a known header, if that is possible."""
    if role_of(header) or len(header) > _MAX_HEADER_LENGTH:
        return None
    gaps = [found.start() for found in re.finditer(r"[ _\-.,:(\[]+", header)]
    cuts = sorted([*gaps, *(found.start() for found in re.finditer(_CAMEL_CASE_BOUNDARY, header))])
    pairs = [(header[:cut], header[cut:]) for cut in cuts] + [(header[cut:], header[:cut]) for cut in reversed(gaps)]
    for label, rest in ((part.strip(" _.,:()[]") for part in pair) for pair in pairs):
        if label.strip("0123456789#") and role_of(rest) in _MEASURES and rest.lstrip("+-") != "N":  # -N is a medium
            return label, rest
    return None
