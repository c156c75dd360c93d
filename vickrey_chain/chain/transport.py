"""JSON-RPC to a node that may be slow, rate-limited or briefly gone."""

import re
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias
from urllib.parse import urlsplit

import requests
from web3 import HTTPProvider
from web3.types import RPCEndpoint

from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.inputs.text import printable

Transport: TypeAlias = Callable[[str, Sequence[Any]], Any]
"""Takes a method and its parameters, and returns the result or raises `NodeError`."""

_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 3)
_RATE_LIMITED = re.compile(r"rate.?limit|too many requests|request rate|try again", re.IGNORECASE)


class NodeError(VickreyError):
    """The node did not do what was asked. Asking again later may work."""


class NodeUnreachable(NodeError):
    """The node gave no usable answer."""


class NodeRefused(NodeError):
    """The node answered with an error. `revert_data` is set if a contract reverted."""

    def __init__(self, message: str, revert_data: bytes | None = None) -> None:
        super().__init__(f"the node refused: {printable(message[:300])}")
        self.revert_data = revert_data


class HttpTransport:
    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
            port = f":{parts.port}" if parts.port else ""
        except ValueError:
            raise BadInput("the node's address is not a URL") from None
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise BadInput("the node's address must begin with http:// or https://")
        # The rest of a URL often holds an API key.
        self._shown = printable(f"{parts.scheme}://{parts.hostname}{port}")
        self._provider = HTTPProvider(url, {"timeout": 30}, exception_retry_configuration=None)
        self._has_answered = False

    def __call__(self, method: str, parameters: Sequence[Any]) -> Any:
        # A mistyped address should fail at once, and a node that restarts should be waited for.
        for pause in _PAUSES if self._has_answered else _PAUSES[:3]:
            try:
                return self._ask(method, parameters)
            except NodeUnreachable:
                time.sleep(pause)
        return self._ask(method, parameters)

    def _ask(self, method: str, parameters: Sequence[Any]) -> Any:
        try:
            response: Any = self._provider.make_request(RPCEndpoint(method), list(parameters))
        except requests.HTTPError as error:
            status = error.response.status_code
            if status in (400, 413):
                raise NodeRefused(f"HTTP status {status}") from None
            raise NodeUnreachable(f"the node at {self._shown} gave HTTP status {status}") from None
        except (requests.RequestException, ValueError):
            raise NodeUnreachable(f"no node answers at {self._shown}") from None
        if not isinstance(response, Mapping) or not response.keys() & {"result", "error"}:
            raise NodeUnreachable(f"what answers at {self._shown} is not an Ethereum node")
        self._has_answered = True
        if response.get("error") is None:
            return response.get("result")
        raise self._error(response["error"])

    def _error(self, error: Any) -> NodeError:
        fields = error if isinstance(error, Mapping) else {"message": error}
        message, data = str(fields.get("message")), fields.get("data")
        if isinstance(data, Mapping):  # Hardhat
            data = data.get("data")
        if isinstance(data, str) and re.fullmatch("0x(?:[0-9a-fA-F]{2})*", data):
            return NodeRefused(message, bytes.fromhex(data[2:]))
        if "revert" in message.lower():
            return NodeRefused(message, b"")
        if fields.get("code") == 429 or _RATE_LIMITED.search(message):
            return NodeUnreachable(f"the node at {self._shown} is limiting requests")
        return NodeRefused(message)
