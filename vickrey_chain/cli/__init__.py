"""The `vickrey` command. It parses and prints, and leaves the work to the API.

Commands import what they need when they run, so that `--help` answers at once.
"""

import atexit
import gc
import io
import json
import sys
import traceback
from contextlib import suppress
from types import TracebackType
from typing import NoReturn

import click

from vickrey_chain.cli import (
    advance,
    agent,
    audit,
    bid,
    cancel,
    create,
    demo,
    deploy,
    devnet,
    key,
    paper,
    pay,
    record,
    relay,
    run,
    spool,
    status,
    web,
    withdraw,
)
from vickrey_chain.cli.command_line import CommandLine
from vickrey_chain.cli.list import list_
from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.redaction import redact


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="vickrey-chain", message="vickrey %(version)s")
def vickrey() -> None:
    """Sealed-bid, second-price auctions with no auctioneer.

    Start with `vickrey demo`. An auction is named CONTRACT/ID, or by its ID alone if
    $VICKREY_CONTRACT is set.

    Exit codes: 0 done, 1 a failed audit or auction, 2 bad input.
    """


for _command in (
    *(demo.demo, paper.paper, devnet.devnet, relay.relay),
    *(deploy.deploy, create.create, cancel.cancel),
    *(bid.bid, run.run, agent.agent, key.key, pay.pay, record.record),
    *(list_, status.status, withdraw.withdraw, advance.advance),
    audit.audit,
    web.web,
):
    vickrey.add_command(_command)


def main() -> None:
    atexit.register(gc.freeze)  # collecting what web3.py imports takes a fifth of a second
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    sys.excepthook = _show_crash
    with spool.standard_streams():
        _run_command(CommandLine(vickrey, sys.argv[1:]))


def _run_command(line: CommandLine) -> NoReturn:
    try:
        line.protect_secrets()
        line.refuse_secrets()
        sys.exit(vickrey.main(prog_name="vickrey", standalone_mode=False, obj=line))
    except click.ClickException as error:
        message = line.without_values(error.format_message())
        if message == error.format_message():
            error.show()
        else:
            click.UsageError(message, getattr(error, "ctx", None)).show()
        _leave(message, 2)
    except VickreyError as error:
        message = line.without_values(str(error))
        click.echo(f"Error: {message}", err=True)
        _leave(message, 2 if isinstance(error, BadInput) else 1)
    except click.Abort:
        click.echo("Stopped.", err=True)
        _leave("stopped", 130)


def _leave(error: str, code: int) -> NoReturn:
    if "--json" in sys.argv:
        with suppress(BrokenPipeError, VickreyError):  # the first error is the one to report
            click.echo(json.dumps({"error": error}))
    sys.exit(code)


def _show_crash(kind: type[BaseException], error: BaseException, at: TracebackType | None) -> None:
    """Python prints a traceback only once the spool, with its filter, is gone."""
    click.echo(redact("".join(traceback.format_exception(kind, error, at))), err=True, nl=False)
