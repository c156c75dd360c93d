"""How long common chains take to finalize a block, at the slow end of an ordinary day.

These are no bounds: an outage can hold finality up for far longer. The sources:

- Chainlink's averages: smartcontractkit/documentation, src/content/ccip/ccip-execution-latency.mdx
- Wormhole's figures: https://wormhole.com/docs/build/reference/consistency-levels
- Optimism's docs: ethereum-optimism/docs, pages/stack/transactions/transaction-finality.mdx and
  pages/operators/chain-operators/configuration/batcher.mdx

Where only an average is published, we take twice that, and at least a minute.
"""

from typing import NamedTuple


class Network(NamedTuple):
    name: str
    usual_worst_lag: int  # seconds until a block is finalized


_MINUTE = 60
_HOUR = 3600
# A block waits up to one epoch for a checkpoint, and that is final two epochs later. An epoch is 32
# slots of 12 seconds. Wormhole gives 19 minutes.
_ETHEREUM = 3 * 32 * 12
_BUSY_OP_STACK = 30 * _MINUTE  # Optimism's docs: typically 20 to 30 minutes

NETWORKS: dict[int, Network] = {
    1: Network("Ethereum", _ETHEREUM),
    11155111: Network("Sepolia", _ETHEREUM),  # Ethereum's consensus rules
    560048: Network("Hoodi", _ETHEREUM),  # Ethereum's consensus rules
    10: Network("OP Mainnet", _BUSY_OP_STACK),  # Chainlink: 20 minutes on average
    8453: Network("Base", _BUSY_OP_STACK),  # Chainlink: 18 minutes on average
    11155420: Network("OP Sepolia", _BUSY_OP_STACK),  # no figure found: its mainnet's
    84532: Network("Base Sepolia", _BUSY_OP_STACK),  # no figure found: its mainnet's
    130: Network("Unichain", 48 * _MINUTE),  # Chainlink: 24 minutes
    480: Network("World Chain", 80 * _MINUTE),  # Chainlink: 40 minutes
    42161: Network("Arbitrum One", 34 * _MINUTE),  # Chainlink: 17 minutes
    534352: Network("Scroll", 2 * _HOUR),  # Chainlink: 1 hour
    100: Network("Gnosis", 6 * _MINUTE),  # Chainlink: 3 minutes
    137: Network("Polygon PoS", 4 * _MINUTE),  # Chainlink: 2 minutes
    56: Network("BNB Smart Chain", _MINUTE),  # Chainlink: 5 seconds
    43114: Network("Avalanche C-Chain", _MINUTE),  # Chainlink: under a second
}

# A quiet chain's batcher holds blocks back for its whole channel duration. Optimism's docs
# recommend 5 hours and no more, and the batch must then become final on Ethereum.
OTHER_OP_STACK = Network("an OP-stack chain", 5 * _HOUR + _ETHEREUM)
