"""The options. Nothing slow is imported here, so that ``--help`` answers at once."""

import argparse
import csv
import math
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from .. import __version__

DEFAULT_MEMORY_GB = 8.0

# Later flags begin as these do, and must not make their short forms ambiguous.
_ABBREVIATIONS = {"--si": "--sigma", "--p": "--per-sample", "--com": "--compare"}


def _sigma(text: str) -> float | list[float] | Path:
    """Parse one sigma, several with commas between them, or the name of a file."""
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        if re.search(r"\.[^\W\d]\w*/?$", text) or (text and Path(text).exists()):
            return Path(text)
        values = [math.nan]
    if not all(0 <= value < math.inf for value in values):
        raise argparse.ArgumentTypeError(
            f"give numbers, 0 or more, such as 7.5, or a file; got {text!r}"
        )
    return values[0] if len(values) == 1 else values


def _jobs(text: str) -> int:
    """Parse a number of threads."""
    if not text.removeprefix("-").isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(
            f"give a number of threads, or -1 for all; got {text!r}"
        )
    return int(text)


def _checked_float(text: str, is_valid: Callable[[float], bool], wanted: str) -> float:
    """Parse a valid number, or else ask for what is ``wanted``."""
    with suppress(ValueError):
        if is_valid(value := float(text)):
            return value
    raise argparse.ArgumentTypeError(f"give {wanted}; got {text!r}")


def _gigabytes(text: str) -> float:
    """Parse a size above 0."""
    return _checked_float(text, lambda x: x > 0, "gigabytes as a number above 0")


def _strength(text: str) -> float:
    return _checked_float(text, lambda x: 0 <= x < math.inf, "a number, 0 or more")


def _period(text: str) -> float:
    wanted = "a number above 0, such as 360"
    return _checked_float(text, lambda x: 0 < x < math.inf, wanted)


def _axes(text: str) -> str:
    """Parse the letters that name the axes, into capitals."""
    if not set(text.upper()) <= set("TZYXCS") or not set(text.upper()) & set("ZYX"):
        raise argparse.ArgumentTypeError(
            "give a letter an axis, from T, Z, Y, X and C, with at least one of Z, Y "
            f"and X; got {text!r}"
        )
    return text.upper()


def _number(text: str) -> float:
    """Parse any number, and keep an integer exact."""
    for kind in int, float:  # A float would not hold every 64-bit integer.
        with suppress(ValueError):
            return kind(text)
    raise argparse.ArgumentTypeError(f"give a number, such as -9999; got {text!r}")


def _names(text: str) -> tuple[str, ...]:
    """Parse names with commas between them, which may be in quotes."""
    try:
        return tuple(next(csv.reader([text], skipinitialspace=True))) or ("",)
    except csv.Error:
        raise argparse.ArgumentTypeError(
            f"give names with commas between them, on one line; got {text!r}"
        ) from None


def _groups(text: str) -> tuple[str, ...]:
    return () if text.strip().lower() in ("", "none") else _names(text)


def _decimal_mark(text: str) -> str:
    if text not in ("point", "comma", ".", ","):
        raise argparse.ArgumentTypeError(f"give point or comma; got {text!r}")
    return "." if text in ("point", ".") else ","


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    """Return the options, or exit with the usage."""
    parser = make_parser()
    words = list(sys.argv[1:] if arguments is None else arguments)
    end = words.index("--") if "--" in words else len(words)
    options = parser.parse_intermixed_args(words[:end])  # It would lose the "--".
    options.inputs += map(Path, words[end + 1 :])
    needed = {"INPUT": options.inputs or None, "-o/--output": options.output}
    lacking = [name for name, value in needed.items() if value is None]
    if lacking and not (options.compile and len(lacking) == len(needed)):
        parser.error(f"the following arguments are required: {', '.join(lacking)}")
    return options


def make_parser() -> argparse.ArgumentParser:
    """Return the command's parser."""
    parser = argparse.ArgumentParser(
        "skshrink",
        usage="%(prog)s INPUT [INPUT ...] -o OUTPUT [options]\n"
        "       %(prog)s --compile [--scheduler ADDRESS]",
        description="Denoise images, volumes, sound and tables: PNG, JPEG, TIFF, .npy, "
        "Zarr, FITS, NIfTI, MRC, WAV, FLAC, CSV and TSV.",
        epilog="Exit status: 0 if all went well, 1 if any file failed, 2 for bad "
        "options.",
    )
    # argparse would take a value such as -3.4e38 for an option.
    parser._negative_number_matcher = re.compile(r"-(\.?\d|inf$)")
    add = parser.add_argument
    add(
        "inputs",
        nargs="*",
        type=Path,
        metavar="INPUT",
        help="files, or folders of them",
    )
    add("-o", "--output", help="a file for one input, else a folder")
    add(
        "--sigma",
        type=_sigma,
        metavar="VALUE|FILE",
        help="the noise deviation in the file's own units, one a channel with commas, "
        "or a file with one for each element (default: estimated)",
    )
    add(
        "--sigma-from",
        type=_names,
        metavar="NAME",
        help="the HDU, band or column that holds the errors, by name or number: in the "
        "input, or in the file of --sigma; several with commas",
    )
    add(
        "--sigma-is",
        choices=["deviation", "variance", "inverse-variance", "inverse-deviation"],
        help="what those errors are (default: what their name or header says)",
    )
    add(
        "--quality",
        choices=["fast", "balanced", "best"],
        default="balanced",
        help="fast is the quickest; balanced is about 2 dB cleaner on photographs; "
        "best is 1 dB cleaner again, more on volumes, and takes some 30 times as long "
        "(default: balanced)",
    )
    add(
        "--noise",
        choices=["auto", "correlated", "gaussian", "poisson-gaussian", "rician"],
        default="auto",
        help="auto learns the noise from each file; correlated also takes steady "
        "grain, hum and pickup for noise; gaussian is white noise of one level, "
        "poisson-gaussian is photon noise, and rician is for magnitude MRI "
        "(default: auto)",
    )
    add(
        "--noise-sample",
        type=Path,
        metavar="FILE",
        help="a file of noise alone, such as a dark frame, to learn the noise from",
    )
    add(
        "--strength",
        type=_strength,
        default=1.0,
        help="a factor on the noise's deviation; above 1 is smoother (default: 1)",
    )
    add(
        "--outliers",
        choices=["keep", "remove"],
        default="keep",
        help="what to do with hot pixels, salt and pepper, cosmic rays and heavy "
        "tails (default: keep, since narrow stars look the same)",
    )
    add(
        "--period",
        type=_period,
        help="the data holds angles or phases with this period, such as 360 "
        "(default: a usual one, if the values plainly wrap at it)",
    )
    add(
        "--per-sample",
        action="store_true",
        help="learn the noise of each frame or page by itself",
    )
    add(
        "--frames",
        choices=["separate", "together"],
        help="whether the frames of a film, or the pages of a stack, are denoised one "
        "by one or as one volume (default: separate)",
    )
    add("--fill-missing", action="store_true", help="estimate the gaps too")
    add(
        "--float",
        action="store_true",
        help="write floats, in place of rounding to the input's integers or decimals "
        "(default: only if rounding would spoil the result)",
    )
    add(
        "--std",
        type=Path,
        metavar="FILE",
        help="for one input, also write each element's expected error, as floats",
    )
    add(
        "--axes",
        type=_axes,
        help="a letter an axis, such as TZCYX: Z, Y and X are space, C is channels, "
        "and along T images are denoised one by one (default: the file's "
        "metadata)",
    )
    add(
        "--nodata",
        type=_number,
        metavar="VALUE",
        help="a value that means 'no data', besides any that the file declares: it is "
        "left out and comes back exactly",
    )
    add(
        "--columns",
        "--hdus",
        type=_names,
        metavar="NAMES",
        help="the columns of a table or the HDUs of a FITS file to denoise, by name or "
        "number, with commas (default: those that hold measurements)",
    )
    add(
        "--groups",
        type=_groups,
        metavar="NAMES",
        help="the columns whose values tell the series of a long table apart, by name "
        "or number, with commas, or none (default: they are looked for)",
    )
    add(
        "--bands",
        type=_names,
        metavar="NAMES",
        help="the bands or channels of an image to denoise, by name or number, with "
        "commas, or all (default: those that hold measurements)",
    )
    add(
        "--decimal",
        type=_decimal_mark,
        metavar="{point,comma}",
        help="a table's decimal mark, where numbers such as 1,234 leave it in doubt",
    )
    add(
        "-r",
        "--recursive",
        action="store_true",
        help="also take subfolders, and mirror them in the output",
    )
    add(
        "-j",
        "--jobs",
        type=_jobs,
        default=-1,
        help="threads (default: -1, for all cores)",
    )
    add("--overwrite", action="store_true", help="replace outputs that exist")
    add(
        "--json",
        action="store_true",
        help="print a line a file: the noise found, the time",
    )
    add(
        "--compare",
        type=Path,
        metavar="PICTURE",
        help="for one input, also draw before, after and residual",
    )
    add(
        "--max-memory",
        type=_gigabytes,
        default=DEFAULT_MEMORY_GB,
        metavar="GB",
        help="refuse a file that would need more than this (default: %(default)g)",
    )
    add(
        "--scheduler",
        metavar="ADDRESS",
        help="a Dask cluster for Zarr arrays (default: local threads)",
    )
    add(
        "--compile",
        action="store_true",
        help="compile and cache every kernel, so that no later run waits for that; "
        "with --scheduler, on each worker. It needs no input",
    )
    add("--version", action="version", version=f"skshrink {__version__}")
    actions = parser._option_string_actions
    for short, flag in _ABBREVIATIONS.items():
        actions |= {flag[:end]: actions[flag] for end in range(len(short), len(flag))}
    return parser
