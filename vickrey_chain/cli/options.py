"""The options that several commands share: the node, the wallet, and how to confirm."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from vickrey_chain.cli import terminal
from vickrey_chain.cli.command_line import CommandLine
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.text import read_text

if TYPE_CHECKING:
    from vickrey_chain.chain.wallet import Wallet
    from vickrey_chain.relay.access import RelayAccess

Command = TypeVar("Command", bound=Callable[..., Any])
FILE = click.Path(path_type=Path, dir_okay=False)
PORT = click.IntRange(0, 65535)
PROTOCOL = click.Choice(["tally", "ring"])


def stack(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Several options as one decorator."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


auction = click.argument("name", metavar="AUCTION")
rpc = click.option(
    "--rpc", metavar="URL", help="The node; else $VICKREY_RPC, or http://127.0.0.1:8545."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object on stdout.")
yes = click.option("--yes", "-y", is_flag=True, help="Go ahead without asking.")
contract = click.option(
    "--contract",
    metavar="ADDRESS",
    envvar="VICKREY_CONTRACT",
    required=True,
    help="The address that `deploy` printed; else $VICKREY_CONTRACT.",
)
state = click.option(
    "--state",
    type=click.Path(path_type=Path, file_okay=False),
    help="Folder for journals; else $VICKREY_STATE, or ~/.local/state/vickrey.",
)
password_file = click.option(
    "--password-file",
    type=FILE,
    help="The keystore's password; else $VICKREY_PASSWORD, or a prompt.",
)
as_agent = click.option("--owner", metavar="ADDRESS", help="Act for this account, as its agent.")
encoding = click.option(
    "--encoding", help="The encoding of a file that is not Unicode, such as cp1252."
)


@dataclass(frozen=True)
class KeySource:
    keystore: Path | None
    password_file: Path | None
    key_env: str | None
    account: int | None

    @property
    def is_given(self) -> bool:
        return self._count > 0 or "VICKREY_KEY" in os.environ

    @property
    def _count(self) -> int:
        return sum(each is not None for each in (self.keystore, self.key_env, self.account))

    def wallet(self) -> Wallet:
        wallet = self._open()
        if line := _command_line():
            line.refuse_key(wallet.private_key)
        return wallet

    def _open(self) -> Wallet:
        from vickrey_chain.chain.wallet import Wallet

        if self._count > 1 or not self.is_given:
            raise BadInput(
                "give one key: --keystore FILE, --key-env NAME, $VICKREY_KEY or --account N"
            )
        if self.keystore is not None:
            read_text(self.keystore)  # so that a missing file is noticed before any prompt
            return Wallet.from_keystore(self.keystore, password(self.password_file))
        if self.account is not None:
            return Wallet.devnet(self.account)
        return Wallet.from_environment(self.key_env or "VICKREY_KEY")


def password(file: Path | None, *, is_new: bool = False) -> str:
    remedy = "give the keystore's password with --password-file or $VICKREY_PASSWORD"
    if file is not None:
        found = read_text(file).split("\n")[0]
    elif "VICKREY_PASSWORD" in os.environ:
        found = os.environ["VICKREY_PASSWORD"]
    else:
        found = ask_hidden("Keystore password", remedy, may_be_empty=not is_new)
        if is_new and ask_hidden("Once more", remedy) != found:
            raise BadInput("the two passwords differ")
    if is_new and not found:
        raise BadInput("the password is empty")
    if line := _command_line():
        line.refuse_password(found)
    return found


def _command_line() -> CommandLine | None:
    context = click.get_current_context(silent=True)
    return context.find_object(CommandLine) if context else None


def key(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the wallet's options, and passes them on as one `KeySource` named `key`."""

    @click.option("--keystore", type=FILE, help="An encrypted keystore file (geth, Foundry, Ape).")
    @password_file
    @click.option(
        "--key-env", metavar="NAME", help="A variable that holds a key; else $VICKREY_KEY."
    )
    @click.option("--account", type=int, metavar="N", help="A numbered devnet account, from 0.")
    @wraps(command)
    def with_key(**given: Any) -> Any:
        source = KeySource(**{field.name: given.pop(field.name) for field in fields(KeySource)})
        return command(key=source, **given)

    return with_key


notify = click.option(
    "--notify",
    "urls",
    metavar="URL",
    multiple=True,
    help="An Apprise URL for results and warnings; else $VICKREY_NOTIFY. It can be repeated.",
)
relay_credentials = click.option(
    "--relay-credentials", type=FILE, help="A .creds file, or one with user:password."
)
relay_ca = click.option(
    "--relay-ca", type=FILE, help="The PEM authority behind the relay's certificate."
)
confirmations = click.option(
    "--confirmations",
    type=click.IntRange(0),
    metavar="N",
    help="Blocks until one is final. By default 0 on a development chain, and elsewhere the "
    "node's finalized block.",
)
_relay = click.option(
    "--relay", metavar="URLS", help="Relay addresses, in place of those in the terms."
)
taking_part = stack(key, state, _relay, relay_credentials, relay_ca, confirmations, rpc, as_json)


def relay_access(
    relay: str | None, relay_credentials: Path | None, relay_ca: Path | None
) -> RelayAccess:
    from vickrey_chain.relay.access import RelayAccess, endpoints, parse_urls

    access = RelayAccess(parse_urls(relay or ""), relay_credentials, relay_ca)
    endpoints(access)  # so that a bad file is found before money moves
    return access


def unsigned(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds `--owner` and `--unsigned`, which go together, and passes on `owner`."""

    @click.option("--owner", metavar="ADDRESS", help="The account that will sign, in any wallet.")
    @click.option(
        "--unsigned", is_flag=True, help="Send nothing, and print what --owner must sign."
    )
    @wraps(command)
    def with_owner(owner: str | None, unsigned: bool, **given: Any) -> Any:
        if unsigned != bool(owner) or owner == "":
            raise BadInput("give --owner ADDRESS and --unsigned together. Nothing was sent")
        return command(owner=owner, **given)

    return with_owner


def confirm(question: str, already_agreed: bool) -> None:
    if not already_agreed:
        terminal.require_someone_to_ask("add --yes to go ahead. Nothing was sent")
        click.confirm(question, abort=True, err=True)


def ask_hidden(question: str, remedy: str, *, may_be_empty: bool = False) -> str:
    """Prompt for a secret. If nobody could answer, raise `BadInput` that ends with the remedy."""
    terminal.require_someone_to_ask(remedy)
    default = "" if may_be_empty else None
    return str(click.prompt(question, default, hide_input=True, err=True, show_default=False))
