"""What the headings of a parameter sheet mean."""

import re
import unicodedata

from ..numbers import is_quantity

_BOUND = r"(bounds?|boundary|limit|lim|value|val|end|grenze|wert)?"
# A heading counts by its letters and digits, without accents or a unit in brackets. Other tools'
# headings stand among the synonyms: PEST's begin with "par", and PEtab's with "parameter".
_ROLES = {
    "name": r"(param(eter|etre|etro)?|input(param(eter)?|variable)?|variable|var|factor)?(name)?s?"
    r"|label|symbol|quantity|bezeichnung|nom|nombre|nome|parnme|parname",
    "lower": rf"(low(er|est)?|min(imum|imal|imo)?|lo|untere?){_BOUND}|lb|from|von|rangemin"
    r"|parlbnd"
    r"|(borne|limite)?inf(erieure?|erior)?",
    "upper": rf"(up(per)?|high(er|est)?|max(imum|imal|imo)?|hi|obere?){_BOUND}|ub|to|bis|rangemax"
    r"|parubnd"
    r"|(borne|limite)?sup(erieure?|erior)?",
    "mode": r"(mode|modal|(most)?likely|likeliest|mostprobable)(value)?|modus|modalwert|moda",
    "peak": r"peak",
    "mean": r"(mean|average|avg|expected)(value)?|mu|\u03bc|mittelwert|moyenne|media",
    "nominal": r"(nominal|base(line|case)?|default|reference|cent(re|er|ral)|best(guess|estimate))"
    r"(value)?|value|(nenn)?wert|valeur|valor|parval1|amount|init(ial)?(value|guess)?",
    "deviation": r"sd|std|stde?v|stddev|sigma|\u03c3|(standard|std)?deviation|standarddev"
    r"|standardabweichung|ecarttype",
    "variance": r"variance|varianz",
    "variation": r"cv|cov|coeff?(icient)?(of)?var(iation)?|rsd",
    "tolerance": r"tol(erance|eranz|erancia)?|plusminus|halfwidth|halfrange",
    "spread": r"range|width|span|delta|uncertainty|error|variation|spread",
    "step": r"step(size|width)?|incr(ement)?|schritt(weite)?",
    "shape": r"shape",
    "scale": r"scale",
    "location": r"loc(ation)?",
    "log mean": r"(log|ln)(mean|mu)|(mean|mu)(of)?(log|ln)",
    "log deviation": r"(log|ln)(sd|std|sigma)|(sd|std|sigma)(of)?(log|ln)",
    "offset": r"offset",
    "alpha": r"alpha|\u03b1|(shape|alpha)1",
    "beta": r"beta|\u03b2|(shape|alpha)2",
    "rate": r"rate|lambda|\u03bb",
    "probability": r"p|prob(ability)?|chance|p(yes|true)",
    "levels": r"levels|choices|options|categories|(allowed|possible)?values|stufen|niveaux|niveles",
    "weights": r"weights|probabilities|probs",
    # Numbers that tell of a law, and from which none is worked out.
    "summary": r"[pq]\d\d+|[pq]5|.*(percentile|quantile).*|gsd\d?|geometric.+|skew(ness)?",
    "parameter": r"(p|par|param|parameter|arg|bound|value)[1-4]",
    "group": r"groups?(name)?|grp|gruppe|groupe|gr[ou]+po?",
    "dist": r"(dists?|distr|distributions?)(name|type)?|(law|pdf)(type)?"
    r"|verteilung(s(typ|art|form))?|loi|distribucion"
    r"|(objective|initiali[sz]ation)?prior(type|dist(ribution)?)?|uncertainty(type|dist(ribution)?)(id)?"
    r"|param(eter)?scale|partrans|trans(form(ation)?)?|(sampling|probability)dist(ribution)?",
    "kind": r"(par(am(eter)?)?|var(iable)?|data|d)?(type|kind)",
    "spacing": r"scaling|spac(e|ing)|sampling|skal(a|ierung)|echelle|escala",
    # Columns of yes and no.
    "varies": r"(is)?(estimated?|var(y|ied|ies)|active|enabled?|included?|used?|free|sampled?"
    r"|calibrat(ed?|ion)|selected|optimi[sz]ed?|fit(ted)?|adjust(able)?|uncertain)",
    "fixed": r"(is)?(fix(ed)?|frozen|const(ant)?|locked|excluded?|disabled?|inactive)",
    "log": r"(is|use)?log(10|arithmic)?(scaled?|transform(ed)?)?",
    "integer": r"(is)?(int(eger)?|discrete)",
    "remark": r"units?|einheit|unite|unidad|descriptions?|comments?|notes?|remarks?|source"
    r"|id|no|nr|number|index|param(eter)?id|pargp|parchglim|dercom|refs?|references",
    # What may state a law in a way that is not read.
    "unread": r"(?!.*(source|ref|note|comment|rationale|justif|reason))(negative|expr|partied"
    r"|tied(to)?|(n|num|numberof)(levels|steps)"
    r"|(log(10|2)?|ln)(min|max|low|up|mean|s[dt]|var|unif|norm|base|spac).*"
    r"|.*(prior(?!it)|distrib|transform|correl|copula|trunc|parameterscale|pdf).*)",
}
FLAGS = ("varies", "fixed", "log", "integer")
TEXT_ROLES = (
    "name",
    "group",
    "dist",
    "kind",
    "spacing",
    "levels",
    "weights",
    "remark",
    "unread",
    *FLAGS,
)
# PEtab's tables may have a "parameterName" too, which is for display.
PREFERRED_NAME = "parameterId"
# Everyday words, which do not make a header of a title that is split at its spaces.
_EVERYDAY_ROLES = {
    *FLAGS,
    *["offset", "alpha", "beta", "rate", "probability", "levels", "weights", "summary", "step"],
}
# A word or a date that marks a title, where a number beside it could pass for a bound.
TITLE = re.compile(
    r"(?<![\w-])(study|case|run|table|model|scenario|version|revision|project|analysis|test"
    r"|(parameter|input|variable)s|\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})(?![\w-])",
    re.I,
)
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
# Words that are a part of the heading before them, where spaces separate the columns.
_SEQUEL = re.compile(r"bound|limit|value|dev\.?|deviation|likely|name|%|[(\[].*", re.I)
_NAMED_BOUND = re.compile(r"(lower|upper) (bound|limit)", re.I)
_SOURCE_OF_LAW = re.compile(r"(prior|distribution) (source|reference)s?", re.I)
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_REMARK_ON = re.compile(
    r"(notes?|comments?|remarks?|sources?|references?|reasons?|rationale|basis|description)"
    r" (on|of|for|about) ",
    re.I,
)
_OF_PRIORS = ("lower", "upper", "mode", "mean", "deviation", "variance")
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
    role = "remark" if _REMARK_ON.match(text) else _role(word)
    if role == "unread" and _role(bare := word.removeprefix("prior")) in _OF_PRIORS:
        role = _role(bare)
    if role == "spread" and _PLUS_MINUS.search(text):
        return "tolerance"
    # A bracket may hold more than a unit, and then the numbers are not what the word says.
    if (role in ("lower", "upper") and _LOGARITHM.search(text)) or _MULTIPLE.search(text):
        return "spread"
    return role


def _role(word: str) -> str | None:
    return next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(word)), None)


def in_percent(heading: str) -> bool:
    return _PERCENT.search(heading.lower()) is not None


def n_understood(cells: list[str], *, spaced: bool) -> int:
    """How many roles a header names; 0 for a row that is no header."""
    filled = list(filter(None, cells))
    if len(filled) < 2 or any(map(is_quantity, filled)):
        return 0
    roles = set(map(role_of, filled)) - {None, "kind", "spacing", "unread"}
    roles -= _EVERYDAY_ROLES if spaced else set()
    if len(filled) == 2:
        return 2 * (roles == {"name", "levels"} and not may_be_range(filled[1]))
    return len(roles) if len(roles) > 1 or role_of(filled[0]) == "name" else 0


def may_be_range(heading: str) -> bool:
    """Whether two numbers under this heading of levels may as well be bounds."""
    return heading.lower().endswith("values")


def rejoined(words: list[str], line: str, width: int) -> list[str]:
    """Headings such as "lower bound" that were split at a space, above rows of this width."""
    aligned = _WIDE_GAP.split(line.strip())
    if " ".join(aligned).split() == words and 2 < len(aligned) < len(words):
        roles = list(map(role_of, aligned))
        if (len(aligned) == width and None not in roles) or _is_remark(aligned[-1].split()):
            words = aligned
    # A remark comes last, where its heading and its cells may have any number of words.
    start = next((i for i in range(3, len(words)) if _is_remark(words[i:])), len(words))
    headings = [*words[:start], *filter(None, [" ".join(words[start:])])]
    for i in reversed(range(1, len(headings))):
        both = f"{headings[i - 1]} {headings[i]}"
        if _NAMED_BOUND.fullmatch(both) or (
            len(headings) > width and _SEQUEL.fullmatch(headings[i])
        ):
            headings[i - 1 : i + 1] = [both]
    for i in reversed(range(1, len(headings))):
        both = f"{headings[i - 1]} {headings[i]}"
        if len(headings) > width and (role_of(both) == "dist" or _SOURCE_OF_LAW.fullmatch(both)):
            headings[i - 1 : i + 1] = [both]
    return headings


def _is_remark(words: list[str]) -> bool:
    return _REMARK_ON.match(" ".join(words)) is not None
