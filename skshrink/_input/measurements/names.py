"""What the name of a column, band, HDU or file hints at."""

import re

TIME, LABEL, ERRORS = "a time", "an index or a label", "errors"
#: Weights are errors too, but of no known scale, so the user must vouch for them.
WEIGHTS = "weights"

# Names that say what a column is, as their first or last word, or only as a whole.
_TIME_WORDS = {"time", "timestamp", "date", "datetime", "epoch", "zeit", "datum"}
_TIME_NAMES = {"year", "month", "week", "day", "doy", "hour", "minute", "second"}
_TIME_NAMES |= {"seconds", "jd", "mjd"}
_LABEL = re.compile(
    r"\b(idx|id|counter|labels?|class|code|flags?|\w*mask|msk|\w*bits|qual(ity)?)$"
    r"|\b(id|qa|qc|\w*dq|bpm|badpix|seg(map)?)\b"
    r"|^(index|nr|row|frame|step|seq|trial|group|category|status)$"
)
# The first that matches counts.
_ERROR_KINDS = {
    "inverse-variance": r"i ?var(iance)?|inv(erse)? ?var(iance)?",
    "variance": r"var(iances?)?|stat|mse",
    "deviation": r"(\w{2,}|[xy])?err|[xy]?errors?|errs|sig(ma)?|std ?(dev)?|stdev|sd"
    r"|rms(e)?|unc(ert(ainty|ainties)?)?|dy|^e(?= )",
    WEIGHTS: r"(wht|wgt|weights?|wt(?=map)|w(?=map))(map)?",
}


def words_in(name: str) -> str:
    """Return the words of a name in lower case, without its digits or its unit."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.split(r"[(\[]", name)[0]).lower()
    return " ".join(re.findall(r"[^\W\d_]+", name))


def names_time(name: str) -> bool:
    """Tell a time by its name. A reaction time is measured, so it must come first."""
    whole = words_in(name.split("/")[0])
    first, last = whole.partition(" ")[0], whole.rpartition(" ")[2]
    return first in _TIME_WORDS or last == "timestamp" or whole in _TIME_NAMES


def names_labels(name: str) -> bool:
    """Tell an index, a code or a mask by its name."""
    return bool(_LABEL.search(words_in(name.split("/")[0])))


def kind_in_name(name: str) -> str:
    """Return the kind of errors that a name, or astropy's UTYPE, stands for, if any."""
    words = words_in(name)
    kinds = (k for k, x in _ERROR_KINDS.items() if re.search(rf"\b({x})\b", words))
    return next(kinds, "")


def names_errors(name: str) -> bool:
    """Tell whether a name plainly stands for errors, as "weight" does not."""
    return kind_in_name(name) not in ("", WEIGHTS)
