"""JSON-RPC through a caller's own `Web3`, whatever its provider."""

import ast
import errno
import threading
from contextlib import nullcontext
from typing import Any

import requests
from eth_abi.abi import encode
from eth_utils.exceptions import ValidationError
from web3 import HTTPProvider, Web3
from web3.exceptions import ContractLogicError
from web3.types import RPCEndpoint

from vickrey_chain.chain.transport import (
    NodeRefused,
    NodeUnreachable,
    Obstructed,
    ProviderTransport,
)
from vickrey_chain.descriptors import is_exhausted
from vickrey_chain.redaction import protect_url

_ERROR_SELECTOR = bytes.fromhex("08c379a0")


class Web3Transport(ProviderTransport):
    """It keeps the provider's own timeouts, and leaves out the caller's middleware."""

    def __init__(self, web3: Web3) -> None:
        protect_url(str(getattr(web3.provider, "endpoint_uri", "")))
        # eth-tester's provider needs the middleware that it brings itself.
        plain = Web3(web3.provider, middleware=[])
        self._request = web3.provider.request_func(plain, plain.middleware_onion)
        self._lock = nullcontext() if isinstance(web3.provider, HTTPProvider) else threading.Lock()
        super().__init__(self, f"the {type(web3.provider).__name__}")

    def make_request(self, method: RPCEndpoint, params: Any) -> Any:
        try:
            with self._lock:
                return self._request(method, params)
        except requests.RequestException:
            raise
        except ContractLogicError as error:
            raise NodeRefused("execution reverted", bytes.fromhex(str(error.data)[2:])) from None
        except Exception as error:  # each provider has errors of its own
            kind = type(error)
            if is_exhausted(error):
                raise OSError(errno.EMFILE, "") from None  # whatever its kind, it is tried again
            if kind is OSError and "CA certificate bundle" in str(error):
                raise Obstructed(
                    "the provider's authorities are missing. Check $REQUESTS_CA_BUNDLE"
                ) from None
            if kind.__name__ == "TransactionFailed":
                raise NodeRefused("execution reverted", _tester_revert_data(str(error))) from None
            if isinstance(error, ValidationError) or kind.__module__.startswith("eth_tester"):
                raise NodeRefused(str(error)) from None
            # Only its kind is given, since its text can hold a URL with an API key.
            raise NodeUnreachable(f"the provider failed with {kind.__name__}") from None


def _tester_revert_data(message: str) -> bytes:
    """eth-tester gives a custom error as the `repr` of its bytes, and any other as its text."""
    message = message.removeprefix("execution reverted: ")
    if message.startswith(("b'", 'b"')):
        return bytes(ast.literal_eval(message))
    return _ERROR_SELECTOR + encode(["string"], [message])
