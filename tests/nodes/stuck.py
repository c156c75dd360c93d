"""An account whose first transaction does not get mined."""

from eth_account import Account

_DELEGATION = "0xef0100" + "77" * 20  # EIP-7702, to an address with no code


def delegate(node, wallet):
    """geth's pool then takes one transaction of it at a time."""
    node.request("anvil_setCode", [wallet.address, _DELEGATION])


def send_cheap(node, wallet, max_fee, tip):
    """An empty transaction at the first nonce that is not mined. Returns its hash."""
    fields = {"chainId": node.chain_id, "nonce": node.nonce(wallet.address, "latest")}
    fields |= {"gas": 30_000, "to": wallet.address}
    fields |= {"maxFeePerGas": max_fee, "maxPriorityFeePerGas": tip}
    signed = Account.sign_transaction(fields, wallet.private_key)
    node.request("eth_sendRawTransaction", [signed.raw_transaction.to_0x_hex()])
    return signed.hash.to_0x_hex()
