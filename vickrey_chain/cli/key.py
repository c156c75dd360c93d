"""`vickrey key`."""

import os
from pathlib import Path

import click

from vickrey_chain.cli import options, output
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.text import printable


@click.group()
def key() -> None:
    """Make a key for an agent."""


@key.command()
@click.argument("file", type=options.FILE, required=False)
@click.option("--keystore", "--out", type=options.FILE, help="The same as FILE.")
@options.stack(options.password_file, options.as_json)
def new(
    file: Path | None, keystore: Path | None, password_file: Path | None, as_json: bool
) -> None:
    """Write a new key to an encrypted keystore FILE, and print its address."""
    from vickrey_chain.chain.wallet import Wallet

    path = file or keystore
    if path is None or (file and keystore):
        raise BadInput("name one file for the keystore, as in: vickrey key new agent.json")
    if os.path.lexists(path):
        raise BadInput(f"{printable(str(path))} exists, and a key is never overwritten")
    wallet = Wallet.random()
    wallet.save_keystore(path, options.password(password_file, is_new=True))
    output.note(
        f"Wrote {printable(str(path))}. Keep a copy until its auctions have ended, and send the "
        "address money for gas. Whoever has the file and its password can read its bids."
    )
    output.result(as_json, {"address": wallet.address, "keystore": str(path)}, wallet.address)
