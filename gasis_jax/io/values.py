"""From the text of cells to numbers, dates and labels."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gasis_jax.errors import InputError
from gasis_jax.io.decoding import check_decoded
from gasis_jax.io.options import option

Cells = NDArray[np.object_]

MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "."])
CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?"
NUMERIC_DATE = r"(?:\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.]\d{1,2}[-/.](?:\d{4}|\d\d))"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_NAMED_DATE = rf"(?:[a-z]{{3,9}},? )?(?:\d{{1,2}}[- ]{_MONTH}[- ,]+|{_MONTH} \d{{1,2}},? )(?:\d{{4}}|\d\d)"
_DATE = re.compile(
    rf"(?:{NUMERIC_DATE}|{_NAMED_DATE})(?:(?:T|,? +){CLOCK} ?(?:Z|UTC|GMT|[-+]\d\d:?(?:\d\d)?)?)?"
    r"|\d{4}-(?:0[1-9]|1[0-2])",
    re.IGNORECASE,
)
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{other} '\u2019]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d{1,3})? ?%?"
    )
    for mark, other in (".,", ",.")
}
_SAVED_BY_NUMPY = re.compile(r"[0-9]\.[0-9]{18}e\+0[0-9]")  # how savetxt spells an integer
_TRAILING_POINT = re.compile(r"\.0*(?=\0)")
INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def is_number(text: str) -> bool:
    return bool(_decimal_marks(text))


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


def is_value(text: str) -> bool:
    """Whether `text` is a number, a date or a time of day, as opposed to a name."""
    return is_number(text) or is_date(text) or bool(re.fullmatch(CLOCK, text))


def shown_decimal(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can have only one: 1,5 has, and 1,500 has not."""
    return next((marks for text in texts if len(marks := _decimal_marks(text)) == 1), None)


def parse_numbers(
    cells: Cells, lines: NDArray[Any], decimal: str | None, *, certain: bool = False, percent: bool = False
) -> NDArray[np.float64]:
    """The numbers in `cells`, with NaN for those that are missing.

    Args:
        lines: where each cell stands, for messages.
        decimal: the decimal mark of the rest of the file, if known. Unless `certain`, the cells overrule it.
        percent: whether a bare number is a percentage too.
    """
    codes, texts = pd.factorize(cells)
    if decimal == "." and not percent and "_" not in "".join(texts):
        try:
            return texts.astype(np.float64)[codes]
        except ValueError:
            pass  # some cell needs the closer look below
    mark = decimal if certain else shown_decimal(texts) or decimal
    has_signs = any(text.endswith("%") for text in texts)
    numbers = np.full(len(texts), np.nan)
    for code, text in enumerate(texts):
        if text.lower() not in MISSING:
            try:
                numbers[code] = _number(text, mark, percent, has_signs)
            except InputError as error:
                raise InputError(
                    f"Line {lines[np.argmax(codes == code)]} holds {text!r:.40}, {error}"
                ) from None
    return numbers[codes]


def parse_dates(cells: Cells, lines: NDArray[Any], date_format: str | None) -> NDArray[np.datetime64]:
    """The moments in `cells`, with NaT for those that are missing. Time zones are converted to UTC."""
    codes, texts = pd.factorize(cells)
    present = np.array([text.lower() not in MISSING for text in texts])
    if date_format is not None:
        readings = [to_dates(texts, date_format)]
    else:
        dates = [text if is_date(text) else "" for text in texts]
        # Only 01/02/2024 and 01-02-2024 have two readings: those who write dots put the day first.
        orders = ["dm", "md"] if any(re.match(r"\d\d?[-/]\d", text) for text in dates) else ["dm"]
        readings = [to_dates([_year_first(text, order) for text in dates], "ISO8601") for order in orders]
    readings.sort(key=lambda reading: np.isnat(reading).sum())
    if (failed := np.isnat(readings[0]) & present).any():
        code = np.argmax(failed)
        raise InputError(
            f"Line {lines[np.argmax(codes == code)]} holds {texts[code]!r:.40}, which is not a date like the "
            f"others. Mend it, or describe the dates, as with {option('date_format', '%d/%m/%Y')}."
        )
    differs = (readings[0] != readings[-1]) & present
    if differs.any() and not (np.isnat(readings[-1]) & present).any():
        text = texts[np.argmax(differs)]
        formats = [_format_like(text, order) for order in ("dm", "md")]
        raise InputError(
            f"In the date {text!r}, either the day or the month comes first. "
            f"Give {option('date_format', *formats)}."
        )
    return readings[0][codes]


def parse_labels(cells: Cells) -> tuple[list[Any], NDArray[np.intp]]:
    """The distinct labels, sorted, and each cell's position among them."""
    codes, texts = pd.factorize(cells.ravel())
    labels = typed_labels(texts.tolist())
    if not "".join(texts).isascii():
        # An accent can be stored in two ways that look the same. Both name one node.
        spellings: dict[str, str] = {}
        labels = [spellings.setdefault(unicodedata.normalize("NFC", text), text) for text in labels]
    distinct = sorted(set(labels))
    positions = pd.Index(distinct, object).get_indexer(pd.Index(labels, object))
    return distinct, positions[codes].reshape(cells.shape)


def typed_labels(texts: list[str]) -> list[Any]:
    """Integers if every text is the plain spelling of one, so that "007" and "7" stay two labels."""
    if all(map(INTEGER.fullmatch, texts)):
        return list(map(int, texts))
    if all(_SAVED_BY_NUMPY.fullmatch(text) and float(text).is_integer() for text in texts):
        return [int(float(text)) for text in texts]
    check_decoded(texts)
    return texts


def look_alikes(labels: list[Any]) -> list[tuple[str, str]]:
    """Pairs of labels that may be one node, as "Ann" and "ANN", or "7" and "7.0"."""
    if not labels or not isinstance(labels[0], str):
        return []
    keys = _TRAILING_POINT.sub("", _tidy("\0".join(labels) + "\0").casefold()).split("\0")
    first = dict(zip(keys[-2::-1], labels[::-1], strict=True))
    return [(first[key], label) for key, label in zip(keys, labels, strict=False) if first[key] != label]


def _tidy(text: str) -> str:
    """With ASCII in place of full-width digits, no-break spaces and the minus sign."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def _decimal_marks(text: str) -> str:
    return "".join(mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(_tidy(text)))


def _number(text: str, mark: str | None, percent: bool, has_signs: bool) -> float:
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return -np.inf if text.startswith("-") else np.inf
    marks = _decimal_marks(text)
    if not marks:
        raise InputError("which is not a number. Mend it, or remove the line.")
    if mark is None and re.search("[.,]", text):
        raise InputError(
            f"where the mark may set off decimals or thousands. Give {option('decimal', ',', '.')}."
        )
    if mark is not None and mark not in marks:
        raise InputError(f"but the decimal mark is {mark!r}. Write all numbers in one way.")
    value = Decimal(re.sub(rf"[^\deE+\-{mark or '.'}]", "", _tidy(text)).replace(",", "."))
    if has_signs and value and not (percent or text.endswith("%")):
        raise InputError("among percentages. Give all of them a percent sign, or none.")
    return float(value.scaleb(-2) if percent or has_signs else value)


def _year_first(text: str, order: str) -> str:
    """A date in ISO 8601, if its day and month stand in `order`; empty if there is no such date."""
    if numeric := re.match(r"(\d+)[-/.](\d+)[-/.](\d+),?(.*)", text):
        first, second, third, rest = numeric.groups()
        if len(first) == 4:
            year, month, day = first, second, third
        else:
            year = third if len(third) == 4 else f"{20 if third < '69' else 19}{third}"
            day, month = (first, second) if order == "dm" else (second, first)
        text = f"{year}-{month:0>2}-{day:0>2}{rest}"
    if not re.search("[A-SU-Ya-z]", text):
        return text
    try:
        return pd.Timestamp(text).isoformat()
    except ValueError:
        return ""


def to_dates(texts: Iterable[str], date_format: str) -> NDArray[np.datetime64]:
    try:
        dates = pd.to_datetime(list(texts), format=date_format, errors="coerce", utc=True)
    except (ValueError, re.error):
        raise InputError(
            f"date_format={date_format!r} is no valid pattern. Write it like '%d/%m/%Y'."
        ) from None
    return dates.tz_localize(None).to_numpy("datetime64[us]")


def _format_like(text: str, order: str) -> str:
    """The `strptime` pattern of a date such as 01/02/2024 10:30."""
    year = "%Y" if re.match(r"\d+\D\d+\D\d{4}", text) else "%y"
    pattern = re.sub(r"(?i)[AP]M", "%p", re.sub(r"(:\d\d ?)(Z|[-+]\d\d:?\d\d)$", r"\1%z", text))
    codes = iter([f"%{order[0]}", f"%{order[1]}", year, "%I" if "%p" in pattern else "%H", "%M", "%S", "%f"])
    return re.sub(r"\d+", lambda digits: next(codes, digits[0]), pattern)
