"""The compiled contracts, and the encoding of their calls, results and events.

web3.py's contract objects need a node for each call. These are values, which a client can compare.
"""

from __future__ import annotations

import json
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any

from eth_abi.abi import decode, encode
from eth_utils.abi import collapse_if_tuple
from eth_utils.address import to_checksum_address

from vickrey_chain.crypto.hashing import keccak256
from vickrey_chain.messages import Kind, figures_of, kind_of

ZERO_ADDRESS = "0x" + "0" * 40


class Purpose(Kind):
    """Of the calls that are no auction's own."""

    CALL = "call {name}"
    DEPLOY = "deploy"
    DEPLOY_BOARD = "deploy a board"
    APPROVE = "approve {amount}"
    APPROVE_LOT = "approve the lot"
    CLEAR_APPROVAL = "clear the token's approval"
    FILL_GAP = "fill a gap in the nonces"
    MINE_BLOCK = "make the idle chain mine a block"
    PROBE = "try out the chain"


@dataclass(frozen=True)
class Call:
    """A transaction, before it has a sender. With no `to`, it deploys."""

    to: str | None
    data: bytes = field(repr=False)
    purpose: str
    value: int = 0
    spare_gas: int = 0
    """For work that falls to this call only if others land before it, such as closing a round."""
    deadline: int | None = None
    """The chain's time from which it can no longer take effect."""
    can_repeat: bool = False
    """Whether it would take effect a second time, if it were mined twice."""
    most_gas: int | None = None
    """For a call that runs a stranger's code, at the cost of an account that others depend on."""

    @property
    def kind(self) -> Kind | None:
        return kind_of(self.purpose)

    @property
    def aim(self) -> Hashable:
        """The same for each try at one thing, whatever its data: its kind and its figures."""
        return (self.kind, *figures_of(self.purpose).values()) if self.kind else self.purpose


class Item:
    """One function, event or error of an ABI."""

    def __init__(self, abi: Mapping[str, Any]) -> None:
        self.name: str = abi.get("name", "constructor")
        self.inputs: Sequence[Mapping[str, Any]] = abi["inputs"]
        self._outputs: Sequence[Mapping[str, Any]] = abi.get("outputs", ())
        self.topic = keccak256(f"{self.name}({','.join(_types(self.inputs))})".encode())
        self.selector = self.topic[:4]

    def encode(self, arguments: Sequence[Any]) -> bytes:
        return encode(_types(self.inputs), arguments)

    def decode_inputs(self, data: bytes) -> dict[str, Any]:
        return _decode(self.inputs, data)

    def decode_result(self, data: bytes) -> Any:
        """The one result, or a dictionary of several."""
        results = _decode(self._outputs, data)
        return next(iter(results.values())) if len(results) == 1 else results

    def decode_event(self, topics: Sequence[bytes], data: bytes) -> dict[str, Any]:
        indexed = [each for each in self.inputs if each["indexed"]]
        others = [each for each in self.inputs if not each["indexed"]]
        return _decode(indexed, b"".join(topics[1:])) | _decode(others, data)


class Interface:
    """A contract's ABI and, if it is ours, its creation code."""

    def __init__(self, abi: Sequence[Mapping[str, Any]], bytecode: str = "") -> None:
        def items(*kinds: str) -> list[Item]:
            return [Item(each) for each in abi if each["type"] in kinds]

        self.code = bytes.fromhex(bytecode)
        self.functions = {item.name: item for item in items("function", "constructor")}
        self.events = {item.topic: item for item in items("event")}
        self.errors = {item.selector: item for item in items("error")}

    @staticmethod
    def of(*functions: str) -> Interface:
        """Another contract's, from functions such as "balanceOf: address uint256: uint256"."""
        return Interface([function_abi(*each.split(":")) for each in functions])

    def deployment(self, *arguments: Any, purpose: str) -> Call:
        encoded = self.functions["constructor"].encode(arguments) if arguments else b""
        return Call(None, self.code + encoded, purpose)


@dataclass(frozen=True)
class Contract:
    interface: Interface = field(repr=False)
    address: str

    def call(
        self, name: str, *arguments: Any, purpose: str = "", value: int = 0, spare_gas: int = 0
    ) -> Call:
        function = self.interface.functions[name]
        data = function.selector + function.encode(arguments)
        return Call(self.address, data, purpose or Purpose.CALL(name=name), value, spare_gas)


@cache
def compiled(name: str, folder: str = "compiled") -> Interface:
    """One of our contracts. By default, as `make contracts` compiled it into the package."""
    return Interface(**json.loads((files(__package__) / folder / f"{name}.json").read_text()))


def function_abi(name: str, inputs: str = "", output: str = "") -> dict[str, Any]:
    """The ABI of another contract's function, from its types with spaces between them."""
    taken, given = ([{"name": "", "type": t} for t in types.split()] for types in (inputs, output))
    return {"type": "function", "name": name, "inputs": taken, "outputs": given}


def address_bytes(address: str) -> bytes:
    return bytes.fromhex(address[2:])


def _types(parameters: Sequence[Mapping[str, Any]]) -> list[str]:
    return [collapse_if_tuple(dict(parameter)) for parameter in parameters]


def _decode(parameters: Sequence[Mapping[str, Any]], data: bytes) -> dict[str, Any]:
    # Strings come from strangers and need not be UTF-8, so they stay bytes here.
    types = [name.replace("string", "bytes") for name in _types(parameters)]
    return _by_name(parameters, decode(types, data))


def _by_name(parameters: Sequence[Mapping[str, Any]], values: Sequence[Any]) -> dict[str, Any]:
    pairs = zip(parameters, values, strict=True)
    return {each["name"]: _shaped(each, each["type"], value) for each, value in pairs}


def _shaped(parameter: Mapping[str, Any], kind: str, value: Any) -> Any:
    if kind.endswith("[]"):
        return [_shaped(parameter, kind[:-2], each) for each in value]
    if kind == "tuple":
        return _by_name(parameter["components"], value)
    return to_checksum_address(value) if kind == "address" else value
