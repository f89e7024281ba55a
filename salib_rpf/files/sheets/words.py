"""What a word in a parameter sheet says of an input's law."""

import re
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from ...inputs.families import LONG_NAMES, SALIBS, family_named, letters_of, unknown_distribution
from ...inputs.levels import LEVELS
from ..numbers import is_number

LOG, FIXED, NEUTRAL, UNREAD = "log", "fixed", "neutral", "unread"
# Beside the families' names: the words that qualify a law, and laws that a sheet cannot state.
_MEANINGS = {
    word: meaning
    for meaning, words in {
        LOG: "log log10 log2 ln logscale logarithmic logarithm logarithmisch",
        FIXED: "fixed const constant deterministic frozen inactive",
        NEUTRAL: "lin linear natural none real float float32 float64 double continuous free "
        "variable uncertain adjustable active aleatory epistemic parameterscaleuniform",
        "integer": "discrete int32 int64 randint",
        UNREAD: "poisson binom binomial cauchy pareto rayleigh laplace student studentt logistic "
        "frechet gev gumbelmin loglaplace logtriangular truncatedlognormal halfnormal logit errf "
        "derrf parameterscalenormal parameterscalelaplace tied",
    }.items()
    for word in words.split()
}
# These also end names, and make groups and titles, so alone they are no sign of a law.
_EVERYDAY = frozenset(
    [
        "beta",
        "gamma",
        "levels",
        "list",
        "category",
        "choice",
        "choices",
        "binary",
        "logical",
        "exp",
        "discrete",
        "student",
        "logistic",
        "pareto",
        "poisson",
        "rayleigh",
        "cauchy",
        "laplace",
        "tied",
        "fixed",
        "constant",
        "frozen",
    ]
)
# As in "N(0, 1)" or "Uniform[2; 6]".
_CALL = re.compile(r"([A-Za-z_ -]{1,30})[(\[]\s*[+-]?[\d.]")
# Laws within a remark. "Well log" and "normal operation" name none.
_PHRASES = {
    family: re.compile(rf"(?<!not )(?<!not a )(?<!not on a )(?<!no )\b(?:{phrase})\b", re.I)
    for family, phrase in {
        "logunif": r"(log(10|arithmic)?)[ -]?(scaled?|spaced?|uniform(ly)?|transformed)"
        r"|(sampled?|var(y|ied)|spaced) logarithmically",
        "lognorm": r"log[ -]?normal(ly|verteil(t|ung))?",
        "norm": r"(normal(ly)?|gaussian) (distribut(ed|ion)|prior|law)|normalverteil(t|ung)"
        r"|^bell([ -]?(shaped?|curve))?$",
        "triang": r"triangular(ly)? (distribut(ed|ion)|prior|law)|dreiecks?verteil(t|ung)",
        "integer": r"(must be an?|only) (integers?|whole numbers?)"
        r"|(integers?|whole numbers) (only|values?d?)|^ordinal$",
        UNREAD: r"(weibull|gamma|beta|gumbel|exponential(ly)?|poisson|pert)[ -]distribut(ed|ion)",
    }.items()
}
_BLANK = re.compile(r"|[-\u2013\u2014.]+|n/?a|nan|none|null", re.I)


class Law(NamedTuple):
    """``word`` is the sheet's for the ``family``; it is empty if the sheet names none."""

    word: str
    family: str | None
    log: bool = False
    fixed: bool = False


def qualifies(word: str) -> bool:
    """Whether this adds to a law that another word has named."""
    return meaning_of(word) in (LOG, FIXED, "integer")


def is_blank(cell: str) -> bool:
    return _BLANK.fullmatch(cell) is not None


@lru_cache(maxsize=1024)
def meaning_of(word: str) -> str | None:
    """A family's name, ``LOG``, ``FIXED``, ``NEUTRAL`` or ``UNREAD``; None for any other word."""
    if len(word) > 100:
        return None
    if call := _CALL.match(word):
        return UNREAD if call[1].strip() in ("N", "U", "LN") or family_named(call[1]) else None
    return family_named(word) or _MEANINGS.get(letters_of(word))


def is_telling(word: str) -> bool:
    """Whether this word hardly means anything but a law."""
    return meaning_of(word) not in (None, NEUTRAL) and letters_of(word) not in _EVERYDAY


def law_mentioned(cell: str) -> str | None:
    """The family that a cell names outside the columns for laws, alone or among other words."""
    if cell[:1].isalpha() and is_telling(cell):
        return "logunif" if meaning_of(cell) == LOG else meaning_of(cell)
    if len(cell) < 4 or is_number(cell):  # as most are
        return None
    return next((family for family, phrase in _PHRASES.items() if phrase.search(cell)), None)


@lru_cache(maxsize=1024)
def is_misspelt(word: str) -> bool:
    """Whether this is more likely a slip for one of SALib's distributions than a word."""
    known = [*SALIBS, *(name for name, family in LONG_NAMES.items() if family in SALIBS)]
    shuffled = any(sorted(word.lower()) == sorted(name) for name in known)
    close = shuffled or bool(get_close_matches(word.lower(), known, n=1, cutoff=0.85))
    return close and not meaning_of(word)


@lru_cache(maxsize=1024)
def law_of(*words: str) -> Law:
    """What a row's words say together, as ``uniform`` and ``log`` do; or ValueError."""
    said: dict[str, str] = {}
    for word in words:
        meaning = meaning_of(word)
        if meaning is None:
            raise ValueError(unknown_distribution(word[:60]))
        said.setdefault(meaning, word)
    said.pop(NEUTRAL, None)
    log, fixed = said.pop(LOG, None), said.pop(FIXED, None)
    if fixed:
        return Law(fixed, "integer" if "integer" in said else None, fixed=True)
    if UNREAD in said:
        raise ValueError(_why_unread(said[UNREAD]))
    if "integer" in said or LEVELS in said:
        said.pop("unif", None)
    if LEVELS in said:
        said.pop("integer", None)
    if len(said) > 1:
        raise ValueError(f"it cannot be both {' and '.join(map(repr, said.values()))}")
    family, word = next(iter(said.items()), (None, ""))
    if log and family == "unif":
        return Law(word, "logunif")
    if log and family not in (None, "logunif", "lognorm", LEVELS):
        raise ValueError(
            f"{word!r} on the scale {log!r} is not read; the laws of a logarithm are 'logunif' "
            "and 'lognorm'"
        )
    return Law(word, family, log=bool(log))


def _why_unread(word: str) -> str:
    if _CALL.match(word):
        return f"{word[:60]!r} is not read; give the law's name and each number a cell of its own"
    if word.lower() == "tied":
        return "it is tied to another input; remove its row, and compute it in the model"
    return f"a file cannot state the law {word!r}; give it in Python, from scipy.stats"
