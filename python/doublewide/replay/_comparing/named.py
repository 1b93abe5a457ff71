"""Scenarios that the user names, in a TOML file or in a mapping.

    ["Fewer ads"]
    max_ads = 6

    ["Compact page, no banner"]
    page = "compact.json"
    without = ["banner"]

Each is the baseline with the changes listed under its name.
"""

import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from doublewide._errors import AuctionError
from doublewide._files import FileError, read_page
from doublewide._files.names import snake_case, suggestion
from doublewide._files.reading import StrPath
from doublewide._files.source import is_decoded, open_source
from doublewide._money import micros
from doublewide._pricing import Pricing
from doublewide._text import quoted
from doublewide.replay._comparing.scenarios import BUILT_IN_FORMATS, RULES, Kind, Scenario

Changes = Mapping[str, Any]

MAX_SCENARIOS = 50
_MAX_CHARACTERS = 2**20
_MAX_NAME_CHARACTERS = 100
_PLACE_IN_ERROR = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
_EXAMPLE = 'a name such as ["Fewer ads"] on one line, and changes such as max_ads = 6 under it'


@dataclass(frozen=True)
class NamedScenarios:
    """Changes to the baseline by name, and the files that gave them."""

    changes: Mapping[str, Changes]
    files: tuple[StrPath, ...] = ()

    def based_on(self, baseline: Scenario) -> list[Scenario]:
        """Make the scenarios.

        Raises:
            ValueError: If one is malformed. It is named in the message.
        """
        source = os.fspath(self.files[0]) if self.files else "scenarios"
        if len(self.changes) > MAX_SCENARIOS:
            raise FileError(source, None, f"is past the limit of {MAX_SCENARIOS} scenarios")
        scenarios = []
        for name, changes in self.changes.items():
            try:
                scenarios.append(_scenario(baseline, name, changes))
            except (AuctionError, _MistakeError) as error:
                raise FileError(source, None, str(error), quoted(name)) from None
        return scenarios


class _MistakeError(ValueError):
    """A fault in one scenario."""


def _scenario(baseline: Scenario, name: str, changes: Changes) -> Scenario:
    if not isinstance(name, str) or not isinstance(changes, Mapping):
        raise TypeError("scenarios must be a file's path, or map each name to a dict of changes")
    if not 0 < len(name.strip()) <= _MAX_NAME_CHARACTERS:
        raise _MistakeError(f"a name has 1 to {_MAX_NAME_CHARACTERS} characters")
    rules = dict(changes)
    pages, without = rules.pop("page", baseline.pages), rules.pop("without", ())
    for unknown in (key for key in rules if key not in RULES):
        raise _MistakeError(f"{unknown}: {suggestion(unknown, ('page', 'without', *RULES))}")
    without = (without,) if isinstance(without, str) else tuple(without)
    scenario = replace(baseline.changed(name, Kind.NAMED, **rules), pages=pages, without=without)
    scenario = scenario.checked()
    # Recorded auctions bring formats that cannot be known here.
    if baseline.pages is not None:
        known = [*baseline.pages_by_path().values(), *scenario.pages_by_path().values()]
        formats = dict.fromkeys([*BUILT_IN_FORMATS, *(f.name for p in known for f in p.formats)])
        for unknown in (format for format in without if format not in formats):
            hint = suggestion(unknown, formats)
            raise _MistakeError(f"without: no page has the format {quoted(unknown)}: {hint}")
    return scenario


def read_scenarios(path: StrPath) -> NamedScenarios:
    """Read a scenarios file, and the pages that it names beside it.

    Raises:
        FileError: If any of them cannot be read.
    """
    file = os.fspath(path)
    pages: list[StrPath] = []

    def page(value: object) -> object:
        if isinstance(value, dict):
            return {page_id: page(_text(name)) for page_id, name in value.items()}
        pages.append(Path(file).parent / _text(value))
        return read_page(pages[-1])

    keys = {"page": ("page", page), **_KEYS}
    scenarios: dict[str, Changes] = {}
    for name, table in _read_toml(path).items():
        if not isinstance(table, dict):
            raise FileError(file, None, f"is no scenario: write {_EXAMPLE}", quoted(name))
        changes = scenarios[name] = {}
        for key, value in table.items():
            try:
                if snake_case(key) not in keys:
                    raise ValueError(_unknown(key, value, keys))
                rule, parse = keys[snake_case(key)]
                if rule in changes:
                    raise ValueError("is given twice")
                changes[rule] = parse(value)
            except ValueError as error:
                raise FileError(file, None, str(error), f"{quoted(name)}: {key[:60]}") from None
    if not scenarios:
        raise FileError(file, None, f"names no scenario: write {_EXAMPLE}")
    return NamedScenarios(scenarios, (path, *pages))


def _read_toml(path: StrPath) -> dict[str, Any]:
    lines, size = [], 0
    with open_source(path) as source:
        for number, line in enumerate(source, start=1):
            if (size := size + len(line)) > _MAX_CHARACTERS:
                cause = f"is past the limit of {_MAX_CHARACTERS:,} characters"
                raise FileError(source.name, None, cause)
            if not is_decoded(line):
                raise FileError(source.name, number, "cannot be decoded: save the file as UTF-8")
            lines.append(line.rstrip())
    try:
        # As a float, 0.07 would not be a whole number of micros.
        return tomllib.loads("\n".join([*lines, ""]), parse_float=Decimal)
    except RecursionError:
        raise FileError(source.name, None, "is nested too deeply") from None
    except ValueError as error:
        place = _PLACE_IN_ERROR.search(str(error))
        cause = f"not valid TOML: {_PLACE_IN_ERROR.sub('', str(error))}"
        if not place or not place[1]:
            raise FileError(source.name, None, cause) from None
        hint = f"write {_EXAMPLE}; put text in straight quotes, and a point before decimals"
        line = quoted(lines[int(place[1]) - 1])
        raise FileError(source.name, int(place[1]), f"{cause}, in {line}: {hint}") from None


def _unknown(key: str, value: object, known: Mapping[str, object]) -> str:
    if isinstance(value, dict):
        return 'put a name that holds a point in quotes, as in ["Reserve 0.30"]'
    return f"unknown change: {suggestion(key, known)}"


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"expected text in quotes, not {_shown(value)}")
    return value.strip()


def _count(value: object, least: int = 0) -> int:
    if type(value) is not int or not least <= value < 2**63:
        raise ValueError(f"expected a whole number of at least {least}, not {_shown(value)}")
    return value


def _limit(value: object) -> int:
    return _count(value, least=1)


def _cap(value: object) -> int | None:
    if isinstance(value, str):
        if snake_case(value) != "none":
            raise ValueError(f'expected a number without quotes, or "none", not {quoted(value)}')
        return None
    return _count(value)


def _amount(value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
        raise ValueError(f"expected an amount such as 0.20, not {_shown(value)}")
    return micros(str(value) if isinstance(value, Decimal) and "E" not in str(value) else value)


def _switch(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"expected true or false, not {_shown(value)}")
    return value


def _pricing(value: object) -> Pricing:
    return Pricing(snake_case(_text(value)).removeprefix("pricing_"))


def _formats(value: object) -> list[str]:
    return [_text(name) for name in (value if isinstance(value, list) else [value])]


def _shown(value: object) -> str:
    return quoted(value) if isinstance(value, str) else str(value)[:60].lower()


_READERS: dict[str, Callable[[object], object]] = {
    "without": _formats,
    "pricing": _pricing,
    "reserve_micros": _count,
    "price_increment_micros": _count,
    "max_ads": _cap,
    "max_ads_per_row": _cap,
    "min_gap": _count,
    "max_ads_per_advertiser": _cap,
    "max_ads_per_group": _cap,
    "ignore_own_ads": _switch,
    "max_effort": _limit,
    "best_effort": _switch,
}
# Each key of a file, with the change that it gives and the reader of its value.
_KEYS: dict[str, tuple[str, Callable[[object], object]]] = {
    "reserve": ("reserve_micros", _amount),
    "price_increment": ("price_increment_micros", _amount),
    "increment": ("price_increment_micros", _amount),
    **{key: (key, read) for key, read in _READERS.items()},
}
