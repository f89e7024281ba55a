"""All the numbers in a text. Whatever may be a damaged one is refused, and never passed over."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile

from ...backend.core.limits import MAX_OUTPUTS
from ...files.numbers import decimal_mark, is_number, to_number
from .figures import (
    BLOTTED,
    EXPONENT,
    FIGURES,
    HEXADECIMAL,
    NOT_FINITE,
    PLACEHOLDER,
    excerpt,
    fields,
    undecorated,
    value,
)

_DAY, _MONTH, _YEAR = r"(?:[0-2]?\d|3[01])", r"(?:0?[1-9]|1[0-2])", r"(?:19|20)\d\d"
_DATE = (
    rf"(?:{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}|{_DAY}[-/.]{_DAY}[-/.]{_YEAR}|{_DAY}/{_DAY}/\d\d"
    rf"|{_DAY}-[A-Za-z]{{3}}-\d\d(?:\d\d)?|\d\d[-.]\d\d[-.]\d\d(?= +\d\d?:\d\d)"
    r"|\d{1,4}:\d\d?:\d\d?(?:\.\d+)?)(?![\d*]|\.\d)(?:[T_:+-]\d[\d:.+-]*)?Z?"
)
_VERSION = r"\b(?i:v|ver|version|release|build|rev|revision)\b[ .:=]{0,3}\d+(?:\.\d+){2}[\w.+-]*"
# No full field has a single digit between two points, so after a name this is a version too.
_BARE_VERSION = r"(?<=[A-Za-z][ /-])\d+(?:\.\d(?=\.\d))+\.\d+(?![\d*]|\.\d)[\w+-]*"
_POWER = (
    r"\^\(?[+-]?\d+(?:\.\d+)?|(?<=[A-Za-z)])\*\*\(?-?\d(?![\d.])|(?<=[\d.] |.[(\[])1/(?=[A-Za-z])"
)
_PARTS = re.compile(
    rf"{_DATE}|{_VERSION}|-?{_BARE_VERSION}|{_POWER}"
    rf"|(?P<whole>[+-]?(?:{HEXADECIMAL}|{NOT_FINITE}))"
    rf"|(?P<damaged>{BLOTTED}|(?<=[\s=,;])#{{3,}}(?=\s*(?:[-+,;\d]|$))|\.\.+\d+(?![\d.])"
    r"|--\.?\d|= *[+-] +\.?\d)"
    r"|(?P<name>[^\W\d]\w*)(?:-\d+\b(?!\.\d)|(?P<decimals>(?:\.\d+)+))?"
    rf"|\.\.+|(?P<figures>{FIGURES})"
)
# After a number: an exponent that is cut or spelt out, a sign, or further digits.
_BAD_END = re.compile(
    r"[eE](?![^\W\d])|[dDqQ][+-]|(?<=\.\d)D\b|(?<=\.\d\d)D\b|[+-](?![\w>/-])|\*(?![^\W\d])"
    r"|[\^\u00b2\u00b3\u00b9\u2070-\u207b]"
    r"| ?[x\u00d7\u00b7*] ?10(?:\^|\*\*|[\u00b2-\u00b9\u2070-\u207b])"
    r"| [eEdD][+-]\d|(?<=[eE][+-]\d\d) \*\s*$"  # the latter is MATLAB's factor for a whole matrix
    r"|['\u2019]\d|(?![a-z]?m[23]\b)[^\W\d]+\d|D [ \d]\d\b"
)
_RUN_INTO_NOT_FINITE = re.compile(r"(?:NaN|Infinity|(?:^|(?<=\d))(?:nan|[iI]nf)+(?=\d))(?![a-z])")
_NAMED_WITH_DECIMALS = re.compile(
    r"(?i:v|ver|version|rev|pm|python|\w+_v)\d[\d.]*|\w*[^\W\d]\.(?:\d\d?|00\d+)|\w+\d(?:\.\d)+\.\d+"
)
_NAME_GOES_ON = re.compile(r"""["']? *[=:]|[._][^\W\d]{2}|/""")
_RUNS_ON = re.compile(r"[eEdD]?[+-]\d|[eEdD]\d|\.(?: *[-\d]|$)")
_BARE_POINT = re.compile(r"\.(?: *[-+\d*]|[eEdD][+-]\d)|(?<=\d{3})\.(?!\w)")
# Only after words is a last point a full stop. Else it may end a field without decimals.
_SENTENCE = re.compile(r"[^\W\d] [^\W\d]+(?: [=:]|:)? $")
_LABELLED = re.compile(r"(?:[^\W\d]\w*|[)\]]) *[=:]( *)$")
_TWO_POINTS = re.compile(rf"([+-]?\d+)\.(\d+)({EXPONENT}?)\.")
_NARROWEST_FIELD = 4  # as of 123.
_NUMBER_BESIDE = r"[\d.][\s,;|]+"
_GAP = re.compile(
    rf"{_NUMBER_BESIDE}{PLACEHOLDER}(?=\s*(?:[-+,;|\]\d]|$))"
    rf"|(?:^\s*|[,;|\[] ?){PLACEHOLDER}[\s,;|]+[+-]?\.?\d|(?:^|=)\s*N/?A\s*$"
    r"|[\d.][,\s] *\.\.\.,? +[+-]?\.?\d(?=.*\])"  # as NumPy prints a long array
)
# A number in a program's complaint is a code or a count, and no result.
_COMPLAINTS = (
    # Not as a flag's name, as in "diverged = 0".
    r"\b(?i:not converged?|no convergence|non-?convergence|convergence fail(?:ed|ure)"
    r"|diverg(?:ed|ing)|fatal error|segmentation fault|cannot|could not|unable to"
    r"|timed out)\b"
    r"""(?!["']?\s*[=:]\s*(?:[+-]?\.?\d[\d.eE+-]*\s*(?:[,;}]|$)|(?i:true|false|no|[tf])\b))""",
    # Not in a result's label, as in "failed cells = 3".
    r"\b(?i:failed|abort(?:ed|ing)?|exception|fatal(?= *[:!\d]))\b"
    r"""(?!(?:[ _](?!code|status|with|at|after|in|on)[^\W\d]+){0,3}["']?\s*[=:]\s*"""
    r"(?:[+-]?\.?\d|(?i:true|false|no|[tf])\b))",
    # Error 2: ..., and STOP 1.
    r"\b(?i:error|warning|errno|severe|stop) *(?i:code|no\.?|number)? *[#(]?-?\d+\)? *"
    r"(?:: *[^\W\d]| - |(?i:in|at|on|while|from)\b)",
    r"^\W*(?:Error|ERROR|(?:ERROR )?STOP|Warning|WARNING) +(?i:code *:? *)?"
    r"#?-?[1-9]\d*(?![\d.,eE]|: *\.?\d)",
    # Warning: and words.
    r"(?:^|[:\]] )\W{0,9}(?:\w*(?:Error|Warning)|(?i:(?:runtime )?(?:error|warning)|severe))"
    r" *(?:[:!\]]|\*\*) *(?!(?i:nan|inf))[^\W\d]+ (?!=)",
    r"^\W*(?i:error|warning) (?:in|at|on|while|reading|opening) (?!.*(?:=|\.\d|\d[eE]))",
)
_COMPLAINT = re.compile("|".join(_COMPLAINTS))
_LETTER = re.compile(r"[^\W\deEdD]")
_CLEAN_LINE = re.compile(r"[-+.\deE\s]*")
_COMMENT = re.compile(rf"^[ \t]*(?!{BLOTTED})#.*", re.MULTILINE)
# Lengths from which a line of stars is a rule: one of a pair, and one alone.
_WIDEST_FIELD, _PAGE_WIDTH = 20, 60

_SEMICOLON_CELL = re.compile(r'(?<![^;\n]) *"?([^;"\n ][^;"\n]*\d|\d)"? *(?![^;\n])')
_QUOTED_CELL = re.compile(r'"([-+\d.,]+)"')
_INNER_COMMA = re.compile(r"(?<=\d),(?=\d)")
_COMMA_DELIMITS = re.compile(r"\d\.\d|[^\d\s],\S|,[^\d\s]|,\d+,\d")
_COMMA_IS_DECIMAL = re.compile(rf";|\d,(?:0\d|\d+{EXPONENT}|\d{{6}})")
_THOUSANDS = re.compile(r"(?<![\w.,])[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?(?![\w.]|,\S)")
_BARE_LIST = re.compile(r"\s*(?:[+-]?[1-9]\d*[,\s]+)*[+-]?[1-9]\d*\s*")


def all_numbers(text: str, n_outputs: int) -> list[float]:
    """``n_outputs``, if it is known, tells ``1,5`` as one number from two."""
    if "\0" in text:
        raise ValueError("is binary, and not text")
    text = _with_plain_cells(_COMMENT.sub("", text))
    if comma := _INNER_COMMA.search(text):
        numbers = _beside_commas(text, n_outputs, comma.start())
    else:
        numbers = _numbers(text)
    if not numbers:
        raise ValueError("holds no number")
    return numbers


def _beside_commas(text: str, n_outputs: int, first: int) -> list[float]:
    """A comma between digits is a delimiter, a decimal mark or a mark of thousands."""
    if not _COMMA_DELIMITS.search(text):
        role, joined = "be a decimal mark", _INNER_COMMA.sub(".", text)
        is_sure = _COMMA_IS_DECIMAL.search(text) is not None
    elif not re.search(r",\S", _THOUSANDS.sub("", text)) and not _BARE_LIST.fullmatch(text):
        role, joined, is_sure = "mark thousands", _INNER_COMMA.sub("", text), False
    else:
        return _numbers(text)
    if len(apart := _numbers(text)) == n_outputs:
        return apart
    if len(together := _numbers(joined)) == n_outputs or is_sure:
        return together
    if n_outputs and role == "mark thousands":
        return apart
    raise ValueError(
        f"has a comma in {excerpt(text, first, first)}, which may {role} or stand between two "
        "numbers; name the outputs in the problem, or read them by a pattern"
    )


def _with_plain_cells(text: str) -> str:
    """Respell the numbers that a spreadsheet's semicolons or quotes set apart, as ``1.234,5``."""
    if "," not in text:
        return text
    cell = _SEMICOLON_CELL if ";" in text else _QUOTED_CELL
    mark = decimal_mark(cell.findall(text), ";")

    def plain(match: re.Match[str]) -> str:
        return repr(to_number(match[1], mark)) if is_number(match[1]) else match[0]

    try:
        return cell.sub(plain, text)
    except ValueError as error:
        raise ValueError(f"has a number that reads two ways: {error}") from None


def _numbers(text: str) -> list[float]:
    lines, numbers = text.split("\n"), []
    for i, line in enumerate(lines):
        if "*" in line:
            line = "" if _is_rule(lines, i) else undecorated(line)
        try:
            numbers += _in_line(line)
        except ValueError as error:
            raise ValueError(
                f"{error}, in line {i + 1:,}. If that is no fault of the run, choose the outputs "
                "by a pattern"
            ) from None
        if len(numbers) > len(text) + MAX_OUTPUTS:
            raise ValueError(f"repeats its numbers more than {MAX_OUTPUTS:,} times")
    return numbers


def _is_rule(lines: Sequence[str], i: int) -> bool:
    """Whether a line of stars is drawn, and no row of fields that overflowed."""
    stars = lines[i].strip()
    if stars.strip("* "):
        return False
    if re.fullmatch(r"\*(?: +\*)+", stars):  # the sides of a box
        return True
    if " " in stars:
        return False
    beside = [line.strip() for line in (*lines[max(i - 1, 0) : i], *lines[i + 1 : i + 2])]
    if any(line.startswith("*") and undecorated(line) != line for line in beside):
        return True
    rows = [line for line in beside if not _LETTER.search(line) and re.search(r"\d", line)]
    underlines = any(map(_LETTER.search, beside)) and all(row.count(".") < 2 for row in rows)
    if len(stars) >= _PAGE_WIDTH and (underlines or not rows):
        return True
    for step in (-1, 1):  # One of two, with a title between them.
        near = (lines[k] for k in range(i + step, i + 10 * step, step) if 0 <= k < len(lines))
        title = list(takewhile(lambda line: _LETTER.search(line) or not line.strip(), near))
        twin = i + step * (len(title) + 1)
        if any(title) and 0 <= twin < len(lines) and lines[twin] == lines[i]:
            fits = all(line.startswith(" ") or len(line) in (0, len(stars)) for line in title)
            if fits or len(stars) >= _WIDEST_FIELD:
                return True
    return False


def _in_line(line: str) -> list[float]:
    if _CLEAN_LINE.fullmatch(line):
        try:
            return list(map(float, line.split()))
        except ValueError:
            pass
    if gap := _GAP.search(line):
        raise ValueError(f"has a gap in {excerpt(line, *gap.span())}")
    numbers: list[float] = []
    for found in _scanned(line):
        numbers += found
        if len(numbers) > len(line) + MAX_OUTPUTS:
            break
    if numbers and (complaint := _COMPLAINT.search(line)):
        raise ValueError(f"has the message {excerpt(line, *complaint.span())}")
    return numbers


def _scanned(line: str) -> Iterator[list[float]]:
    is_prose = _LETTER.search(line) is not None
    for part in _PARTS.finditer(line):
        try:
            if part["whole"]:
                yield [value(part["whole"])]
            elif part["figures"]:
                yield _figures(part, is_prose)
            elif part["damaged"] or (part["name"] and _hides_a_number(part)):
                raise ValueError(part[0])
        except ValueError:
            shown = excerpt(line, *part.span())
            raise ValueError(f"has a damaged or doubtful number in {shown}") from None


def _figures(part: re.Match[str], is_prose: bool) -> list[float]:
    line, figures, stop = part.string, part[0], part.end()
    is_range = is_prose and re.fullmatch(r"\d+(?:-\d+)+", figures)
    if is_range or _BAD_END.match(line, stop):
        raise ValueError(figures)
    if figures.endswith("...") or (figures.endswith(".") and _ends_a_sentence(part)):
        figures = figures.rstrip(".")
    return fields(figures)


def _ends_a_sentence(part: re.Match[str]) -> bool:
    """So does ``x = 1.5.``; but ``x = 73.151.`` may be two fields of one width."""
    line, start = part.string, part.start()
    if _SENTENCE.search(line, max(start - 40, 0), start):
        return True
    label, number = (
        _LABELLED.search(line, max(start - 40, 0), start),
        _TWO_POINTS.fullmatch(part[0]),
    )
    if not (label and number) or re.match(r"\s*[-+.\d*]", line[part.end() :]):
        return False
    whole, decimals, exponent = number.groups()
    fills = 0 <= len(decimals) - len(whole) <= len(label[1])
    return bool(exponent) or not fills or decimals[0] == "0" or len(decimals) + 1 < _NARROWEST_FIELD


def _hides_a_number(part: re.Match[str]) -> bool:
    """A full field touches its label, as in ``peak1234.5``. ``PM2.5`` and ``fort.10`` are names."""
    name, line = part["name"], part.string
    if _RUN_INTO_NOT_FINITE.search(name):
        return True
    if _NAME_GOES_ON.match(line, part.end()):
        return False
    if not part["decimals"]:
        if "-" in part[0]:
            return line.startswith(".", part.end())
        has_point = name[-1].isdigit() and _BARE_POINT.match(line, part.end())
        return bool(has_point or re.search("[a-z]Inf$", name))
    return not _NAMED_WITH_DECIMALS.fullmatch(part[0]) or bool(_RUNS_ON.match(line, part.end()))
