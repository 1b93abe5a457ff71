"""Parameter types and options that several subcommands share."""

import io

import click

from doublewide._auction import Pricing
from doublewide._files import cells
from doublewide._files.names import snake_case
from doublewide._files.notation import Notation
from doublewide._text import printable, quoted


def _amount(value: str | int) -> int:
    """Read an amount in currency units as exact micros. A default may be in micros already."""
    try:
        amount = value if isinstance(value, int) else cells.money(value.strip(), Notation())
    except ValueError as error:
        raise click.BadParameter(str(error)) from None
    if amount < 0:
        raise click.BadParameter(f"{quoted(str(value))} is negative")
    return amount


class _PricingRule(click.Choice[Pricing]):
    """A `Pricing`, listed as `first-price` and also taken as `PRICING_FIRST_PRICE`."""

    def normalize_choice(self, choice: object, ctx: click.Context | None) -> str:
        return snake_case(str(choice)).removeprefix("pricing_").replace("_", "-")


def _check_encoding(ctx: click.Context, param: click.Parameter, name: str | None) -> str | None:
    try:
        io.TextIOWrapper(io.BytesIO(), name or "utf-8")
    except LookupError:
        raise click.BadParameter(f"{quoted(name or '')} is not a text encoding") from None
    return name


MONEY = click.types.convert_type(_amount)
MONEY.name = "amount"
PRICING = _PricingRule(list(Pricing))

encoding_option = click.option(
    "--encoding",
    metavar="NAME",
    callback=_check_encoding,
    help="The code page of a file that is not Unicode, such as cp1251.  [default: cp1252]",
)


def note(message: str) -> None:
    """Tell the user, on standard error, what was assumed or ignored."""
    click.echo(f"Note: {printable(message)}", err=True)
