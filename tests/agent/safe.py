"""A real Safe, from Safe's own npm package, that executes batch files as its web app does."""

import json

from eth_abi.packed import encode_packed

from tools.compile import ROOT
from vickrey_chain.chain.abi import ZERO_ADDRESS, Contract, Interface
from vickrey_chain.chain.logs import decode_events

_ARTIFACTS = ROOT / "node_modules/@safe-global/safe-contracts/build/artifacts/contracts"
_DELEGATE_CALL = 1


def _interface(name):
    artifact = json.loads(next(_ARTIFACTS.rglob(f"{name}.sol/{name}.json")).read_text())
    return Interface(artifact["abi"], artifact["bytecode"][2:])


class Safe:
    def __init__(self, world, balance, accepts_tokens=True):
        self._world, self._signer = world, world.wallet()
        self.executions = 0
        singleton, factory, handler, self._multi_send = map(
            self._deploy,
            ("Safe", "SafeProxyFactory", "CompatibilityFallbackHandler", "MultiSendCallOnly"),
        )
        fallback = handler.address if accepts_tokens else ZERO_ADDRESS
        owners = [self._signer.address], 1
        setup = singleton.call(
            "setup", *owners, ZERO_ADDRESS, b"", fallback, ZERO_ADDRESS, 0, ZERO_ADDRESS
        )
        receipt = world.send(factory.call("createProxyWithNonce", singleton.address, setup.data, 0))
        self.address = decode_events([factory], receipt.logs)[0].args["proxy"]
        self._safe = Contract(singleton.interface, self.address)
        world.node.request("hardhat_setBalance", [self.address, hex(balance)])

    def execute(self, file):
        """All of a batch file's transactions, with one signature."""
        assert file["chainId"] == str(self._world.node.chain_id)
        assert file["meta"]["createdFromSafeAddress"] == self.address
        packed = b""
        for each in file["transactions"]:
            data = bytes.fromhex(each["data"].removeprefix("0x"))
            fields = [0, each["to"], int(each["value"], 10), len(data), data]
            packed += encode_packed(["uint8", "address", "uint256", "uint256", "bytes"], fields)
        call = self._multi_send.call("multiSend", packed)
        # An owner that sends the transaction itself signs with its address, and a v of 1.
        signature = int(self._signer.address, 16).to_bytes(32) + bytes(32) + b"\x01"
        no_refund = 0, 0, 0, ZERO_ADDRESS, ZERO_ADDRESS
        arguments = call.to, 0, call.data, _DELEGATE_CALL, *no_refund, signature
        self._world.send(self._safe.call("execTransaction", *arguments), self._signer)
        self.executions += 1

    def _deploy(self, name):
        interface = _interface(name)
        return Contract(interface, self._world.send(interface.deployment(purpose=name)).created)
