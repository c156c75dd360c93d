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
from vickrey_chain.errors import BadInput

if TYPE_CHECKING:
    from vickrey_chain.chain.wallet import Wallet

Command = TypeVar("Command", bound=Callable[..., Any])
FILE = click.Path(path_type=Path, dir_okay=False)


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
        from vickrey_chain.chain.wallet import Wallet

        if self._count > 1 or not self.is_given:
            raise BadInput(
                "give one key: --keystore FILE, --key-env NAME, $VICKREY_KEY or --account N"
            )
        if self.keystore is not None:
            return Wallet.from_keystore(self.keystore, self._password())
        if self.account is not None:
            return Wallet.devnet(self.account)
        return Wallet.from_environment(self.key_env or "VICKREY_KEY")

    def _password(self) -> str:
        from vickrey_chain.inputs.text import read_text

        if self.password_file is not None:
            return read_text(self.password_file).split("\n")[0]
        if "VICKREY_PASSWORD" in os.environ:
            return os.environ["VICKREY_PASSWORD"]
        remedy = "give the keystore's password with --password-file or $VICKREY_PASSWORD"
        return ask_hidden("Keystore password", remedy, may_be_empty=True)


def key(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the wallet's options, and passes them on as one `KeySource` named `key`."""

    @stack(
        click.option(
            "--keystore", type=FILE, help="An encrypted keystore file (geth, Foundry, Ape)."
        ),
        click.option(
            "--password-file", type=FILE, help="Its password; else $VICKREY_PASSWORD, or a prompt."
        ),
        click.option(
            "--key-env", metavar="NAME", help="A variable that holds a key; else $VICKREY_KEY."
        ),
        click.option("--account", type=int, metavar="N", help="A numbered devnet account, from 0."),
    )
    @wraps(command)
    def with_key(**given: Any) -> Any:
        source = KeySource(**{field.name: given.pop(field.name) for field in fields(KeySource)})
        return command(key=source, **given)

    return with_key


def confirm(question: str, already_agreed: bool) -> None:
    if already_agreed:
        return
    terminal.require_someone_to_ask("add --yes to go ahead. Nothing was sent")
    click.confirm(question, abort=True, err=True)


def ask_hidden(question: str, remedy: str, *, may_be_empty: bool = False) -> str:
    """Prompt for a secret. If nobody could answer, raise `BadInput` that ends with the remedy."""
    terminal.require_someone_to_ask(remedy)
    default = "" if may_be_empty else None
    return str(click.prompt(question, default, hide_input=True, err=True, show_default=False))
