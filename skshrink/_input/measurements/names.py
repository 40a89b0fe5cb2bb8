"""What the name of a column, band, HDU or file hints at."""

import re

TIME, LABEL, ERRORS = "a time", "an index or a label", "errors"
#: Weights are errors too, but of no known scale, so the user must vouch for them.
WEIGHTS = "weights"
#: The kind of errors whose name says several things, or more than is understood.
UNCLEAR = "unclear"

# Names that say what a column is, as their first or last word, or only as a whole.
_TIME_WORDS = {"time", "timestamp", "date", "datetime", "epoch", "zeit", "datum"}
_TIME_NAMES = {"year", "month", "week", "day", "doy", "hour", "minute", "second"}
_TIME_NAMES |= {"seconds", "jd", "mjd"}
_LABEL = re.compile(
    r"\b(idx|id|counter|labels?|class|code|flags?|\w*mask|msk|\w*bits|qual(ity)?)$"
    r"|\b(id|qa|qc|\w*dq|bpm|badpix|seg(map)?)\b"
    r"|^(index|nr|row|frame|step|seq|trial|group|category|status)$"
)
_ERROR_KINDS = {
    "inverse-variance": r"i ?var(iance)?|inv(erse)? ?var(iance)?",
    "variance": r"(err(or)? (?=variance))?var(ian[cz]\w*)?( uncertainty)?|^stat$|mse",
    "deviation": r"(\w{2,}|[xy])?err|[xy]?errors?|errs|sig(ma)?|std ?(dev)?|stdev|sd"
    r"|rms(e)?|unc(ert(ainty|ainties)?)?|dy|^e(?= )",
    WEIGHTS: r"(wht|wgt|weights?|wt(?=map)|w(?=map))(map)?",
}
# Words that make errors something else: a ratio, a logarithm, a power or an interval.
_MODIFIED = re.compile(
    r"\b(rel(ative)?|frac(tional)?|pct|percent|log|ln|inv(erse)?|sq(uared?)?|ci)\b"
)
_UNIT = re.compile(r"[(\[](.*)[)\]]\s*$")
_DATED = re.compile(r"\d[-/:.T ]\w+[-/:. ,]+\d|\d:\d|\d{4}-\d|[a-zA-Z]{3}\W\d+,? \d")


def words_in(name: str) -> str:
    """Return the words of a name in lower case, without its digits or its unit."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.split(r"[(\[]", name)[0]).lower()
    return " ".join(re.findall(r"[^\W\d_]+", name))


def names_time(name: str) -> bool:
    """Tell a time by its name. A reaction time is measured, so it must come first."""
    whole = words_in(name.split("/")[0])
    first, last = whole.partition(" ")[0], whole.rpartition(" ")[2]
    return first in _TIME_WORDS or last == "timestamp" or whole in _TIME_NAMES


def names_clock(name: str) -> bool:
    """Tell a name that stands for a time only if its column counts on."""
    return words_in(name.split("/")[0]) in ("t", "frame", "step")


def names_labels(name: str) -> bool:
    """Tell an index, a code or a mask by its name."""
    return bool(_LABEL.search(words_in(name.split("/")[0])))


def kind_in_name(name: str, data_name: str = "") -> str:
    """Return the kind of errors that a name stands for, if any.

    The name of their data, such as "var1", may be a part of it, and does not count.
    """
    own = re.escape(re.split(r"[(\[]", data_name)[0].strip())
    name = re.sub(rf"(?<![^\W_]){own}(?![^\W_])", " x ", name) if own else name
    words, kinds = words_in(name), []
    for kind, pattern in _ERROR_KINDS.items():
        words, count = re.subn(rf"\b({pattern})\b", "x", words)
        kinds += [kind] * bool(count)
    is_modified = _MODIFIED.search(words) or re.match(r"[^(\[]*(\^|\*\*|²)", name)
    if len(kinds) > 1 and kinds[-1] == WEIGHTS:  # The error of a body's weight, say.
        kinds.pop()
    if len(kinds) > 1 or (kinds and kinds != [WEIGHTS] and is_modified):
        return UNCLEAR
    return "".join(kinds)


def unit_in_name(name: str) -> str:
    """Return what stands in brackets at the end of a column's name."""
    return found[1].strip() if (found := _UNIT.search(name)) else ""


def looks_dated(text: str) -> bool:
    """Tell whether text is written as a date or a time of day is."""
    return bool(_DATED.search(text))


def names_errors(name: str) -> bool:
    """Tell whether a name plainly stands for errors, as "weight" does not."""
    return kind_in_name(name) not in ("", WEIGHTS)
