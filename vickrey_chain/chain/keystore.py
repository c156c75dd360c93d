"""Opens an encrypted keystore, unless the file asks for more work than any wallet does."""

from typing import Any

from eth_account import Account

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.text import parse_json

_MOST_PBKDF2_ROUNDS = 10**7  # ten times what eth-account writes
_MOST_SCRYPT_WORK = 2**23  # n * r * p: four times geth's, and up to 1 GiB of memory
_MOST_SCRYPT_BLOCKS = 1024  # r * p
_MOST_DERIVED_BYTES = 128
_NOT_A_KEYSTORE = "it is not a keystore file"


def decrypt(text: str, password: str) -> bytes:
    """The key in a keystore's text, or `BadInput`."""
    try:
        # eth-account reads names in any case, and must see the figures that were checked.
        fields = parse_json(text, object_hook=lambda part: {k.lower(): part[k] for k in part})
        _require_bounded_work(fields)
        return bytes(Account.decrypt(fields, password))
    except BadInput:
        raise
    except MemoryError:
        raise BadInput("there is not enough memory to derive its key") from None
    except Exception as error:  # eth-account checks little, so damage fails in any way
        is_mismatch = str(error) in ("MAC mismatch", "Checksum mismatch")
        raise BadInput("the password is wrong" if is_mismatch else _NOT_A_KEYSTORE) from None


def _require_bounded_work(fields: Any) -> None:
    crypto = fields["crypto"]
    if fields["version"] == 4:
        function, settings = crypto["kdf"]["function"], crypto["kdf"]["params"]
    else:
        function, settings = crypto["kdf"], crypto["kdfparams"]

    def setting(name: str) -> int:
        number = settings[name]
        if type(number) is not int or number < 1:
            raise BadInput(f"it is damaged: its {name} is not a whole number above 0")
        return number

    _require_within("dklen", setting("dklen"), _MOST_DERIVED_BYTES)
    if function == "scrypt":
        blocks = setting("r") * setting("p")
        _require_within("scrypt's r * p", blocks, _MOST_SCRYPT_BLOCKS)
        _require_within("scrypt's n * r * p", setting("n") * blocks, _MOST_SCRYPT_WORK)
    elif function == "pbkdf2":
        _require_within("PBKDF2's count of rounds", setting("c"), _MOST_PBKDF2_ROUNDS)
    else:
        raise BadInput(_NOT_A_KEYSTORE)


def _require_within(what: str, number: int, most: int) -> None:
    if number > most:
        raise BadInput(
            f"it asks for too much work: {what} is over {most:,}. "
            "Export the key again with a wallet's usual settings"
        )
