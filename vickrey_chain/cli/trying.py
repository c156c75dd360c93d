"""Commands for trying it out: `demo`, `paper` and `devnet`."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import click

from vickrey_chain.cli import options, output
from vickrey_chain.errors import BadInput

_PAPER_BIDS = "143,124,217,222,86"
_FILE_OPTIONS = ("encoding", "decimal", "bid_column", "name_column", "where", "skip", "keep")


@click.command()
@click.argument("bids_file", metavar="[BIDS.csv]", type=options.FILE, required=False)
@click.option("--bids", metavar="A,B,C", help="Bids in place of a file; else the paper's five.")
@click.option(
    "--protocol", type=click.Choice(["tally", "ring"]), default="tally", help="tally by default."
)
@click.option("--reserve", metavar="AMOUNT", help="The lowest price; in a tender, the ceiling.")
@click.option(
    "--tick", metavar="AMOUNT", help="The step between possible bids; else from the bids."
)
@click.option("--bits", type=int, metavar="K", help="Digits of the price; else from the bids.")
@click.option(
    "--units", type=int, default=1, metavar="M", help="The M best bids win, all at one price; 1."
)
@click.option("--lowest-wins", is_flag=True, help="Run a tender.")
@click.option("--drop", metavar="NAME", help="This bidder goes silent midway.")
@click.option(
    "--decimal", type=click.Choice([".", ","]), help="The file's decimal mark, if it is unclear."
)
@click.option("--bid-column", metavar="TITLE", help="The file's column of bids, if it is unclear.")
@click.option("--name-column", metavar="TITLE", help="Its column of names, if it is unclear.")
@click.option(
    "--where", metavar="COLUMN=VALUE", multiple=True, help="Read only the rows with this value."
)
@click.option("--skip", metavar="NAME", multiple=True, help="Leave out this row of the file.")
@click.option("--keep", metavar="NAME", multiple=True, help="Read this doubtful row as a bid.")
@click.option("--html", type=options.FILE, help="Write the audit as a web page.")
@click.option(
    "--rpc", metavar="URL", help="Use this Anvil or Hardhat, and not a chain in this process."
)
@options.stack(options.encoding, options.as_json)
def demo(
    bids_file: Path | None,
    bids: str | None,
    drop: str | None,
    html: Path | None,
    rpc: str | None,
    as_json: bool,
    **terms: Any,
) -> int:
    """Run a whole auction and its audit, with nothing to set up."""
    started = time.monotonic()
    from vickrey_chain.inputs.bids import parse_bid_list, read_bids

    if bids_file is not None and bids is not None:
        raise BadInput("give a file of bids or --bids, not both")
    file_options = {option: terms.pop(option) for option in _FILE_OPTIONS}
    reading = None
    if bids_file is None:
        if given := next((option for option, value in file_options.items() if value), None):
            raise BadInput(f"--{given.replace('_', '-')} applies only to a file of bids")
        named = parse_bid_list(_PAPER_BIDS if bids is None else bids)
    else:
        reading = read_bids(bids_file, **file_options)
        named = reading.bids
        output.note(reading.describe())

    from vickrey_chain.api.offer import Offer
    from vickrey_chain.boards import VIEWS
    from vickrey_chain.devnet.demo import Demo
    from vickrey_chain.processes import interrupt_on_sigterm

    show = Demo(named, Offer(**terms), drop)
    if limits := VIEWS[terms["protocol"]].limits:
        output.note(
            "\n  ".join(
                [f"The {terms['protocol']} protocol has limits that tally does not:", *limits]
            )
        )
    with interrupt_on_sigterm(), output.progress() as listener:
        outcome = show.run(rpc, listener)
    report = outcome.report
    if html is not None:
        output.write_file(html, report.to_html())
    fields = {
        "protocol": report.protocol,
        "auction": report.auction,
        "price": report.claimed_price,
        "winner": outcome.winner,
        "winners": outcome.winners,
        "ejected": outcome.ejected,
        "audit": report.verdict,
        "gas": outcome.gas,
        "seconds": round(time.monotonic() - started, 2),
        "read": reading and reading.to_json(),
    }
    lines = [f"Bidder {name} is ejected, and forfeits its bond." for name in outcome.ejected]
    if outcome.winners:
        deal = _deal(outcome.winners, terms["lowest_wins"])
        lines.append(f"{deal} {report.claimed_price} ETH.")
        if left := terms["units"] - len(outcome.winners):
            lines.append(f"That leaves {left} of the {terms['units']} units.")
    else:
        lines.append(f"The auction is {report.status}, and every bond is refunded.")
    passed = ", ".join(check.name for check in report.checks)
    lines.append(f"Audit {report.verdict}: {report.failure or passed}.")
    lines.append(f"That took {outcome.gas:,} gas and {fields['seconds']:.1f} s.")
    output.result(as_json, fields, "\n".join(lines))
    return int(not outcome.winners or not report.passed)


def _deal(winners: list[str], lowest_wins: bool) -> str:
    *others, last = winners
    verb = "is awarded" if lowest_wins else "pays"
    if others:
        return f"Bidders {', '.join(others)} and {last} win, and each {verb}"
    return f"Bidder {last} wins and {verb}"


@click.command()
@click.option("--leaks", is_flag=True, help="Then recover the bids from the published values.")
@options.as_json
def paper(leaks: bool, as_json: bool) -> None:
    """Walk through the example in the paper that `ring` comes from."""
    from vickrey_chain.cli import walkthrough
    from vickrey_chain.ring.paper import run_appendix

    example = run_appendix()
    fields = walkthrough.values(example) | ({"leaks": walkthrough.leaks(example)} if leaks else {})
    output.result(as_json, fields, walkthrough.text(fields))


@click.command()
@click.option(
    "--node",
    "kind",
    type=click.Choice(["anvil", "hardhat"]),
    default="anvil",
    help="anvil by default.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8545,
    help="The node's port, 8545; 0 takes a free one.",
)
@click.option(
    "--relay-port",
    type=click.IntRange(0, 65535),
    default=0,
    help="The relay's port; else a free one.",
)
@click.option("--accounts", type=click.IntRange(1, 1000), default=10, help="Funded accounts; 10.")
@options.as_json
def devnet(
    kind: Literal["anvil", "hardhat"], port: int, relay_port: int, accounts: int, as_json: bool
) -> None:
    """Run a local chain and a relay, with the contracts, until Ctrl-C."""
    from vickrey_chain.api.chain import connect
    from vickrey_chain.chain.wallet import Wallet
    from vickrey_chain.devnet.nodes import LocalNode
    from vickrey_chain.processes import interrupt_on_sigterm
    from vickrey_chain.relay.server import RelayConfig, RelayServer

    output.note(f"Starting {kind} and a relay")
    with (
        suppress(KeyboardInterrupt),
        interrupt_on_sigterm(),
        LocalNode(kind, port, accounts) as node,
        RelayServer(RelayConfig(port=relay_port)) as relay,
    ):
        chain = connect(node.url)
        places = {"rpc": node.url, "contract": chain.deploy(Wallet.devnet(0)), "relay": relay.url}
        lines = [
            "# Ready. Paste this into each terminal that you use. Ctrl-C here stops it all.",
            *(f"export VICKREY_{name.upper()}={value}" for name, value in places.items()),
            f"# --account 0 to --account {accounts - 1} are funded. Their keys are public.",
        ]
        fields = places | {"node": kind, "chain_id": chain.chain_id, "accounts": accounts}
        output.result(as_json, fields, "\n".join(lines))
        while True:
            time.sleep(0.5)
            node.check()
            relay.check()
