"""Values as Ethereum's JSON-RPC spells them. A bad one raises `ValueError`."""

import re
from collections.abc import Mapping
from typing import Any

from eth_typing import Address

from vickrey_chain.inputs.text import quoted


def quantity(value: object, bits: int = 256) -> int:
    if isinstance(value, str) and re.fullmatch("0x[0-9a-fA-F]{1,64}", value):
        value = int(value, 16)
    if type(value) is not int or not 0 <= value < 2**bits:
        raise ValueError(f"{quoted(str(value))} is not a quantity of up to {bits} bits")
    return value


def data(value: object, length: int | None = None) -> bytes:
    if not isinstance(value, str) or not re.fullmatch("0x(?:[0-9a-fA-F]{2})*+", value):
        raise ValueError(f"{quoted(str(value))} is not bytes in hexadecimal")
    found = bytes.fromhex(value[2:])
    if length not in (None, len(found)):
        raise ValueError(f"{quoted(value)} is not {length} bytes long")
    return found


def address(value: object) -> Address:
    return Address(data(value, 20))


def spelt(value: Any) -> Any:
    """A result, with numbers and bytes in hexadecimal and keys in camel case."""
    if isinstance(value, Mapping):
        return {_camel_case(key): spelt(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [spelt(each) for each in value]
    if isinstance(value, bytes):
        return "0x" + bytes(value).hex()
    return hex(value) if type(value) is int else value


def _camel_case(key: str) -> str:
    return re.sub("_(.)", lambda letter: letter[1].upper(), key)
