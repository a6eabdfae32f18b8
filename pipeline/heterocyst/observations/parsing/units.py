"""Recognises units of time, in the languages in which labs most often write their headers."""

import re
import unicodedata

# The names are in lower case and without accents, as `folded` returns them.
_NAMES = {
    1.0: "h|hh|hh?:mm(:ss)?|hrs?|hours?|hs|horas?|heures?|stunden?|ore|uur|uren|godz|godzin[ay]?|hod|saat"
    "|ч|час(а|ы|ов)?|小时|小時|時間|时|시간",
    24.0: "d|days?|dias?|jours?|j|tage?n?|giorn[oi]|dag|dagen|dagar|dni|dny|dzien|gun|дни|дней|день|сут(ки|ок)?"
    "|日|日数|日目|天|天数|일",
    1 / 60: "mins?|minut(es?|os?|en|i|y|er)?|мин|минут[аы]?|分|分钟|分鐘|분",
    1 / 3600: "s|secs?|seconds?|segundos?|secondes?|sek|sekunden?|secondi|сек|секунд[аы]?|秒|초",
    168.0: "wks?|weeks?|semanas?|semaines?|wochen?|settiman[ae]|недел[иья]|週|周",
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def folded(text: str) -> str:
    """Returns the text in lower case, without accents and without variants such as full-width letters."""
    parts = unicodedata.normalize("NFKD", text).casefold()
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", parts))


_UNITS = {hours: re.compile(folded(names)) for hours, names in _NAMES.items()}


def unit_of(word: str) -> float | None:
    """Returns the hours in a unit of time, or None if the word is no such unit."""
    word = folded(word).strip(" .")
    return next((hours for hours, names in _UNITS.items() if names.fullmatch(word)), None)


def hours_per_unit(text: str) -> float | None:
    """Returns the hours in the unit of time that a header names in brackets, or else at its start or its end."""
    text = _BRACKETS.sub(lambda part: "" if re.search(r"\d", part[0]) else part[0], folded(text))  # as in `Day (24 h)`
    words = re.findall(r"[^\W\d_]+", text)
    bracketed = [word for part in _BRACKETS.findall(text) for word in re.findall(r"[^\W\d_]+", part)]
    ends = [*words[:1], *words[-1:]]
    # In `days after 2 h of light`, only the first word is the unit, and in `Time, d` only the last.
    return next(filter(None, map(unit_of, (*bracketed[:1], *ends, *bracketed[1:]))), None)


def split_brackets(text: str) -> tuple[str, str]:
    """Splits a header such as `Tiempo (días)` into its name and what stands in brackets."""
    text = unicodedata.normalize("NFKC", text)
    return _BRACKETS.sub("", text).strip(), " ".join(_BRACKETS.findall(text)).strip()
