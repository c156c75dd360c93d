"""A py-evm chain inside this process, which answers like a development node."""

import ast
import threading
from collections.abc import Sequence
from typing import Any

from eth.vm.forks.cancun import CancunVM
from eth_abi.abi import encode
from eth_tester import EthereumTester, PyEVMBackend  # type: ignore[import-untyped]
from eth_tester.exceptions import TransactionFailed  # type: ignore[import-untyped]
from eth_utils.exceptions import ValidationError
from web3 import EthereumTesterProvider, Web3
from web3.exceptions import ContractPanicError
from web3.types import RPCEndpoint

from vickrey_chain.chain.abi import address_bytes
from vickrey_chain.chain.node import DEVELOPMENT_CHAINS
from vickrey_chain.chain.transaction import TRANSACTION_GAS_CAP
from vickrey_chain.chain.transport import NodeRefused

_ERROR_SELECTOR = bytes.fromhex("08c379a0")


class InProcessChain:
    """A `Transport`. The given accounts start with `balance`."""

    def __init__(self, accounts: Sequence[str], balance: int) -> None:
        account = {"balance": balance, "nonce": 0, "code": b"", "storage": {}}
        state = {address_bytes(address): dict(account) for address in accounts}
        backend = PyEVMBackend(genesis_state=state, vm_configuration=((0, CancunVM),))
        type(backend.chain).chain_id = DEVELOPMENT_CHAINS[0]
        self._tester = EthereumTester(backend)
        self._reader = accounts[0]
        provider = EthereumTesterProvider(self._tester)
        web3 = Web3(provider, middleware=[])
        self._request = provider.request_func(web3, web3.middleware_onion)
        self._lock = threading.Lock()

    def __call__(self, method: str, parameters: Sequence[Any]) -> Any:
        with self._lock:
            if method == "eth_chainId":
                return DEVELOPMENT_CHAINS[0]
            if method == "evm_increaseTime":
                return self._tester.time_travel(self._timestamp() + parameters[0])
            if method == "eth_estimateGas":
                # eth-tester estimates by a search that runs the call a dozen times.
                self._ask("eth_call", parameters)
                return TRANSACTION_GAS_CAP // 2
            return self._ask(method, parameters)

    def _timestamp(self) -> int:
        return int(self._tester.get_block_by_number("pending")["timestamp"])

    def _ask(self, method: str, parameters: Sequence[Any]) -> Any:
        if method == "eth_call":
            call, block = parameters
            parameters = [{"from": self._reader, "gas": hex(TRANSACTION_GAS_CAP)} | call, block]
        try:
            response = self._request(RPCEndpoint(method), list(parameters))
        except TransactionFailed as error:
            raise NodeRefused("execution reverted", _revert_data(str(error))) from None
        except ContractPanicError as error:
            raise NodeRefused("execution reverted", bytes.fromhex(str(error.data)[2:])) from None
        except ValidationError as error:
            raise NodeRefused(str(error)) from None
        if "error" in response:
            raise NodeRefused(str(response["error"]))
        return response["result"]


def _revert_data(message: str) -> bytes:
    """eth-tester gives a custom error as the `repr` of its bytes, and any other as its text."""
    message = message.removeprefix("execution reverted: ")
    if message.startswith(("b'", 'b"')):
        return bytes(ast.literal_eval(message))
    return _ERROR_SELECTOR + encode(["string"], [message])
