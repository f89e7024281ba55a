"""What the headings of a parameter sheet mean."""

import re
import unicodedata

from ..numbers import is_quantity

_BOUND = r"(bounds?|boundary|limit|lim|value|val|end|grenze|wert)?"
# A heading counts by its letters and digits, without accents or a unit in brackets.
_ROLES = {
    "name": r"(param(eter|etre|etro)?|input(param(eter)?|variable)?|variable|var|factor)?(name)?s?"
    r"|label|symbol|quantity|bezeichnung|nom|nombre|nome",
    "lower": rf"(low(er|est)?|min(imum|imal|imo)?|lo|untere?){_BOUND}|lb|from|von|rangemin"
    r"|(borne|limite)?inf(erieure?|erior)?",
    "upper": rf"(up(per)?|high(er|est)?|max(imum|imal|imo)?|hi|obere?){_BOUND}|ub|to|bis|rangemax"
    r"|(borne|limite)?sup(erieure?|erior)?",
    "mode": r"(mode|modal|(most)?likely|likeliest|mostprobable)(value)?|modus|modalwert|moda",
    "peak": r"peak",
    "mean": r"(mean|average|avg|expected)(value)?|mu|\u03bc|mittelwert|moyenne|media",
    "nominal": r"(nominal|base(line|case)?|default|reference|cent(re|er|ral)|best(guess|estimate))"
    r"(value)?|value|(nenn)?wert|valeur|valor",
    "deviation": r"sd|std|stde?v|stddev|sigma|\u03c3|(standard|std)?deviation|standarddev"
    r"|standardabweichung|ecarttype",
    "variance": r"variance|varianz",
    "variation": r"cv|cov|coeff?(icient)?(of)?var(iation)?|rsd",
    "tolerance": r"tol(erance|eranz|erancia)?|plusminus|halfwidth|halfrange",
    "spread": r"range|width|span|step|delta|uncertainty|error|variation|spread",
    "shape": r"shape",
    "scale": r"scale",
    "location": r"loc(ation)?",
    "parameter": r"(p|par|param|parameter|arg|bound|value)[1-4]",
    "group": r"groups?(name)?|grp|gruppe|groupe|gr[ou]+po?",
    "dist": r"(dists?|distr|distributions?)(name|type)?|law|pdf|verteilung|loi|distribucion",
    "remark": r"units?|einheit|unite|unidad|descriptions?|comments?|notes?|remarks?|source"
    r"|id|no|nr|number|index",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
# Words that are a part of the heading before them, where spaces separate the columns.
_SEQUEL = re.compile(r"bound|limit|value|dev\.?|deviation|likely|name|%|[(\[].*", re.I)
_PLUS_MINUS = re.compile(r"\u00b1|\+/?-")
_PERCENT = re.compile(r"%|(?<![a-z])(percent|pct|prozent)")
_LOGARITHM = re.compile(r"[(\[].*(log|\bln\b)")
_MULTIPLE = re.compile(r"[(\[]\s*[2-9]\s*(\u03c3|sigma|sd)")


def role_of(heading: str) -> str | None:
    """One of the keys of ``_ROLES``, or None for a heading that is not understood."""
    if len(heading) > 100:
        return None
    text = unicodedata.normalize("NFKD", heading).lower()
    word = re.sub(r"\(.*|\[.*|[\W_]", "", _PERCENT.sub("", text))
    if not word:
        return "tolerance" if _PLUS_MINUS.search(text) else None
    role = next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(word)), None)
    if role == "spread" and _PLUS_MINUS.search(text):
        return "tolerance"
    # A bracket may hold more than a unit, and then the numbers are not what the word says.
    if (role in ("lower", "upper") and _LOGARITHM.search(text)) or _MULTIPLE.search(text):
        return "spread"
    return role


def in_percent(heading: str) -> bool:
    return _PERCENT.search(heading.lower()) is not None


def n_understood(cells: list[str]) -> int:
    """How many roles a header names; 0 for a row that is no header."""
    filled = list(filter(None, cells))
    if len(filled) < 3 or any(map(is_quantity, filled)):
        return 0
    roles = set(map(role_of, filled)) - {None}
    return len(roles) if len(roles) > 1 or role_of(filled[0]) == "name" else 0


def rejoined(words: list[str], width: int) -> list[str]:
    """Headings such as "lower bound" that were split at a space, above rows of this width."""
    headings = list(words)
    for i in reversed(range(1, len(words))):
        if len(headings) > width and _SEQUEL.fullmatch(words[i]):
            headings[i - 1 : i + 1] = [f"{headings[i - 1]} {headings[i]}"]
    return headings
