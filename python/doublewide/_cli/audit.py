"""`doublewide audit`: recorded auctions, run again and compared with what was served."""

from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path

import click

from doublewide import AuctionError, __version__
from doublewide._cli._options import note
from doublewide._cli._report import echo
from doublewide._drawing import draw_text
from doublewide._files import FileError
from doublewide._messages import result_from_message
from doublewide._recording.audit import Served, check
from doublewide._recording.files import Records
from doublewide._text import printable, quoted
from doublewide.v1 import auction_pb2 as pb
from doublewide.v1.record_pb2 import RecordedCall


@click.command("audit", short_help="Check recorded auctions, or explain one.")
@click.argument("paths", metavar="DIR...", nargs=-1, required=True, type=click.Path(exists=True))
@click.option("--auction", metavar="ID", help="Draw this auction, with its full explanation.")
@click.option(
    "--max-effort",
    type=click.IntRange(1, 2**63 - 1),
    metavar="N",
    help="The limit on work for that explanation.  [default: about half a minute's]",
)
def command(paths: tuple[str, ...], auction: str | None, max_effort: int | None) -> None:
    """Run every auction that `doublewide serve --record DIR` kept, and compare the results.

    DIR may also be files of records, such as one day's. Exits with 1, naming them, if any layout
    or price differs from the one served, or any file is damaged.
    """
    if auction is None and max_effort is not None:
        raise click.UsageError("--max-effort needs --auction: the audit uses the recorded limits")
    try:
        records = Records(*paths)
    except FileError as error:
        raise click.ClickException(str(error)) from None
    agrees = _audit(records) if auction is None else _explain(records, auction, max_effort)
    if records.damage or not agrees:
        raise click.exceptions.Exit(1)


def _audit(records: Records) -> bool:
    counts: Counter[str] = Counter()
    versions = set()
    for file, call in records.calls():
        versions.add(call.engine_version)
        for result in call.results:
            counts["auctions"] += 1
            counts["refused"] += result.HasField("error")
            counts["approximate"] += result.approximate
        for served, differences in check(call):
            counts["differing"] += 1
            _echo_lines(f"Differs: {_title(served)}, in {file}", *differences)

    _report_files(records)
    if others := sorted(versions - {__version__}):
        note(f"this is doublewide {__version__}, and some records are by {', '.join(others)}")
    kinds = [f"{counts[kind]:,} {kind}" for kind in ("refused", "approximate") if counts[kind]]
    among = f" ({', '.join(kinds)})" if kinds else ""
    faults = []
    if differing := counts["differing"]:
        faults.append(f"{differing:,} {'differs' if differing == 1 else 'differ'}")
    if damaged := len({fault.file for fault in records.damage}):
        faults.append(f"{_count(damaged, 'file')} {'is' if damaged == 1 else 'are'} damaged")
    agreement = "every layout and price is as served" if counts["auctions"] else "nothing to check"
    echo(
        f"Audited {_count(counts['auctions'], 'auction')}{among} in "
        f"{_count(len(records.files), 'file')}: {', and '.join(faults) or agreement}."
    )
    return not differing


def _explain(records: Records, auction_id: str, max_effort: int | None) -> bool:
    """Draw each auction that has the id: a caller's retry is served, and recorded, again."""
    agreements: list[bool] = []
    for file, call in records.calls():
        indices = [index for index, auction in enumerate(call.auctions) if auction.id == auction_id]
        differences = {served.index: how for served, how in check(call)} if indices else {}
        for index in indices:
            if agreements:
                echo("")
            _draw(file, Served(call, index), differences.get(index, []), max_effort)
            agreements.append(index not in differences)
    _report_files(records)
    if not agreements:
        raise click.ClickException(f"no recorded auction has the id {quoted(auction_id)}")
    return all(agreements)


def _draw(file: Path, served: Served, differences: list[str], max_effort: int | None) -> None:
    call = served.call
    facts = {
        "request id": call.request_id,
        "trace id": call.trace_id,
        "engine": f"doublewide {call.engine_version}, effort limit {call.max_effort:,}",
        "file": file,
    }
    _echo_lines(
        f"Served {_title(served)}", *(f"{name}: {fact}" for name, fact in facts.items() if fact)
    )
    if differences:
        _echo_lines("Differs:", *differences)
        echo(f"\nIn the record:\n{_picture(served, served.result)}")
        echo(f"\nBy the engine:\n{_picture(served, served.run_again())}")
    elif served.result.HasField("error"):
        echo(_picture(served, served.result))
    elif explained := served.explained_in_full(max_effort):
        echo(_picture(served, explained))
    else:
        echo(_picture(served, served.explained_in_part()))
        cause = "could change it" if served.result.approximate else "may help: see --max-effort"
        note(f"explained only as far as its recorded limit allows. More effort {cause}")


def _picture(served: Served, result: pb.AuctionResult) -> str:
    try:
        return "\n" + draw_text(result_from_message(result, served.auction), with_terms=True)
    except (AuctionError, LookupError, ValueError):
        return "\nIt cannot be drawn: the result does not fit the auction."


def _report_files(records: Records) -> None:
    for fault in records.damage:
        echo(f"Damaged: {fault}")
    for text in records.notes():
        note(text)


def _title(served: Served) -> str:
    # Whole, unlike other quoted values, so that it can be given to --auction.
    return f'auction "{served.call.auctions[served.index].id}" at {_time(served.call)}'


def _time(call: RecordedCall) -> str:
    try:
        time = datetime.fromtimestamp(0, UTC) + timedelta(microseconds=call.time_unix_micros)
    except OverflowError:
        return "an impossible time"
    return time.isoformat(timespec="milliseconds")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _echo_lines(heading: str, *details: str) -> None:
    echo("\n  ".join(map(printable, (heading, *details))))
