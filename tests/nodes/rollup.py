"""What an OP-stack chain adds: a fee for data, an oracle that quotes it, and deposits.

The real fee goes by a transaction's compressed size. Here it goes by the plain size.
"""

from eth_abi import decode
from eth_utils import function_signature_to_4byte_selector as selector
from eth_utils import keccak

from tests.support.upstream import ErrorAnswer

# ethereum-optimism/optimism, packages/contracts-bedrock/src/L2/GasPriceOracle.sol
ORACLE = "0x420000000000000000000000000000000000000f"
_SIGNATURE_SIZE = 68

# ethereum-optimism/specs, specs/protocol/deposits.md
_DEPOSIT = {
    "type": "0x7e",
    "from": "0xdeaddeaddeaddeaddeaddeaddeaddeaddead0001",
    "to": "0x4200000000000000000000000000000000000015",
    "gas": hex(1_000_000),
    "input": "0x",
} | dict.fromkeys(("mint", "value", "gasPrice", "v", "r", "s", "transactionIndex"), "0x0")


class Rollup:
    def __init__(self, fee_per_byte):
        self.fee_per_byte = fee_per_byte
        self.fees_paid = {}  # by transaction hash

    def oracle_answer(self, method, params):
        """None if the request is not for the oracle."""
        if method == "eth_getCode" and params[0].lower() == ORACLE:
            return "0xfe"
        if method == "eth_call" and (params[0].get("to") or "").lower() == ORACLE:
            data = params[0].get("data") or params[0].get("input") or "0x"
            return f"0x{self._quote(bytes.fromhex(data[2:])):064x}"
        return None

    def block(self, block, with_transactions):
        digest = "0x" + keccak(hexstr=block["parentHash"]).hex()
        if not with_transactions:
            return block | {"transactions": [digest, *block["transactions"]]}
        deposit = _DEPOSIT | {
            "hash": digest,
            "sourceHash": block["parentHash"],
            "nonce": block["number"],
            "blockHash": block["hash"],
            "blockNumber": block["number"],
        }
        return block | {"transactions": [deposit, *map(after_deposit, block["transactions"])]}

    def receipt(self, receipt):
        return after_deposit(receipt) | {
            "l1Fee": hex(self.fees_paid.get(receipt["transactionHash"], 0)),
            "logs": [after_deposit(log) for log in receipt["logs"]],
        }

    def _quote(self, data):
        if data[:4] == selector("getL1Fee(bytes)"):
            return (len(decode(["bytes"], data[4:])[0]) + _SIGNATURE_SIZE) * self.fee_per_byte
        if data[:4] == selector("getL1FeeUpperBound(uint256)"):
            size = decode(["uint256"], data[4:])[0] + _SIGNATURE_SIZE
            return (size + size // 255 + 16) * self.fee_per_byte
        if data[:4] == selector("getOperatorFee(uint256)"):
            return 0
        raise ErrorAnswer(200, {"error": {"code": 3, "message": "execution reverted"}})


def after_deposit(item):
    """A transaction, receipt or log, moved one place down its block."""
    index = item["transactionIndex"]
    return item if index is None else item | {"transactionIndex": hex(int(index, 16) + 1)}
