"""Numbers as spreadsheets write them: either decimal mark, grouped digits, currencies, percent."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, Self

from doublewide._files.names import FROM_FULL_WIDTH
from doublewide._text import quoted

# Each currency under its usual sign, so that "$" and "USD" in one file agree. Signs for
# hundredths ("¢", "p") are left out on purpose: they are refused, not read as whole units.
_SIGN_OF_CURRENCY = {
    spelling: spellings.split()[0]
    for spellings in [
        "$ USD US$ CAD CA$ C$ AUD AU$ A$ NZD NZ$ MXN MX$ SGD S$ HKD HK$",
        "€ EUR",
        "£ GBP",
        "¥ \uffe5 JPY CNY 円 元",
        "₹ INR",
        "₩ KRW",
        "₺ TRY",
        "₽ RUB",
        "₪ ILS",
        "R$ BRL",
        "CHF Fr.",
        "kr kr. SEK NOK DKK",
        "zł PLN",
        "Kč CZK",
    ]
    for spelling in spellings.split()
}
CURRENCY = "|".join(map(re.escape, sorted(_SIGN_OF_CURRENCY, key=len, reverse=True)))

_SPACERS = " \u00a0\u2009\u202f'\u2019"
_NUMBER = re.compile(
    rf"""(?P<sign>[-+\u2212])? \s* (?:(?P<prefix>{CURRENCY}) \s* (?P<late_sign>[-\u2212])?)?
    (?P<digits>[.,]?[0-9](?:[0-9.,{_SPACERS}]*[0-9])?[.,]?) (?P<exponent>[eE][-+]?[0-9]{{1,4}})?
    \s* (?P<suffix>%|{CURRENCY})?""",
    re.VERBOSE,
)
_MAX_CHARS = 400
_TWO_READINGS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_OTHER_MARK = {".": ",", ",": "."}


def _digits_pattern(mark: str) -> re.Pattern[str]:
    """Digits with `mark` for decimals, grouped in threes, the Indian way, or not at all."""
    group = f"[{_OTHER_MARK[mark]}{_SPACERS}]"
    grouped = rf"[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}}"
    return re.compile(rf"(?P<whole>[0-9]*|{grouped})(?:[{mark}](?P<fraction>[0-9]*))?")


_DIGITS = {mark: _digits_pattern(mark) for mark in _OTHER_MARK}


def _match_number(text: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(text.translate(FROM_FULL_WIDTH)) if len(text) <= _MAX_CHARS else None


class Quantity(NamedTuple):
    """An exact number, and its unit: `%`, a currency's sign, or nothing."""

    value: Decimal
    unit: str


@dataclass(slots=True)
class Notation:
    """How one file writes numbers.

    Attributes:
        decimal_mark: `.` or `,`, or `None` when the file does not show which.
        currency: The first currency met. Any other is refused.
    """

    decimal_mark: str | None = "."
    currency: str = ""

    @classmethod
    def from_samples(cls, samples: Iterable[str], default_mark: str | None) -> Self:
        """Find the decimal mark from the numbers that have one reading only, such as `2,50`."""
        marks = set()
        for sample in samples:
            if number := _match_number(sample.strip()):
                fitting = [mark for mark in _DIGITS if _DIGITS[mark].fullmatch(number["digits"])]
                if len(fitting) == 1:
                    marks.add(fitting[0])
        if not marks:
            return cls(default_mark)
        return cls(marks.pop() if len(marks) == 1 else None)

    def read(self, text: str, *, expect_whole: bool = False) -> Quantity:
        """Read a number exactly.

        Raises:
            ValueError: If it is no number, or has two readings.
        """
        number = _match_number(text)
        if not number or (number["prefix"] and number["suffix"]):
            raise ValueError(f"{quoted(text)} is not a number")
        digits = number["digits"]
        if _TWO_READINGS.fullmatch(digits):
            parts = _DIGITS[self._choose_mark(text, digits, expect_whole)].fullmatch(digits)
        else:
            parts = _DIGITS["."].fullmatch(digits) or _DIGITS[","].fullmatch(digits)
        if not parts:
            raise ValueError(f"{quoted(text)} is not a number")
        sign = "-" if number["late_sign"] or number["sign"] not in (None, "+") else ""
        whole = re.sub("[^0-9]", "", parts["whole"])
        value = Decimal(f"{sign}{whole}.{parts['fraction'] or ''}{number['exponent'] or ''}")
        unit = number["prefix"] or number["suffix"] or ""
        return Quantity(value, _SIGN_OF_CURRENCY.get(unit, unit))

    def _choose_mark(self, text: str, digits: str, expect_whole: bool) -> str:
        """Settle the likes of `1,234`. Only a count is ever taken to be in thousands."""
        before, mark, after = digits[:-4], digits[-4], digits[-3:]
        if mark == self.decimal_mark:
            return mark
        if expect_whole and (self.decimal_mark or after != "000"):
            return _OTHER_MARK[mark]
        raise ValueError(
            f"{quoted(text)} is ambiguous: {quoted(mark)} may mark thousands or decimals; "
            f"write {before}{after} or {before}{self.decimal_mark or mark}{after}0"
        )
