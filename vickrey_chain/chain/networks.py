"""The table of chains: each one's coin, finality, cap on fees and fee for data.

Finality is at the slow end of an ordinary day. An outage can hold it up for far longer. Where only
an average is published, we take twice that, and at least a minute. The sources:

- Chainlink's averages: smartcontractkit/documentation, src/content/ccip/ccip-execution-latency.mdx
- Wormhole's figures: https://wormhole.com/docs/build/reference/consistency-levels
- Optimism's docs: ethereum-optimism/docs, pages/stack/transactions/transaction-finality.mdx and
  pages/operators/chain-operators/configuration/batcher.mdx
- Coins: ethereum-lists/chains, _data/chains. A testnet's is named as its mainnet's.
"""

from typing import NamedTuple

from vickrey_chain.inputs.amounts import ETHER, Currency, coin_named

_MINUTE = 60
_HOUR = 3600
_COIN = 10**18

OP_STACK_ORACLE = "0x420000000000000000000000000000000000000F"
# https://docs.scroll.io/en/developers/guides/estimating-gas-and-tx-fees
SCROLL_ORACLE = "0x5300000000000000000000000000000000000002"


class Network(NamedTuple):
    name: str
    usual_worst_lag: int
    """Seconds until a block is finalized."""
    coin: Currency = ETHER
    fee_cap: int = _COIN
    """What its nodes let one transaction's gas cost, unless set otherwise. By default geth's."""
    data_fee_oracle: str | None = None
    """The contract whose `getL1Fee` quotes what a rollup adds to the cost of gas."""
    shows_own_block_number: bool = True
    """Whether a contract's `block.number` is this chain's."""


# A block waits up to one epoch for a checkpoint, and that is final two epochs later. An epoch is 32
# slots of 12 seconds. Wormhole gives 19 minutes.
_ETHEREUM = Network("Ethereum", 3 * 32 * 12)
# Optimism's docs: typically 20 to 30 minutes. Chainlink: 20 on average, and 18 on Base.
_OP = Network("OP Mainnet", 30 * _MINUTE, data_fee_oracle=OP_STACK_ORACLE)
_GNOSIS = Network("Gnosis", 6 * _MINUTE, coin_named("xDAI"))  # Chainlink: 3 minutes
# Chainlink: 2 minutes. It keeps geth's cap: https://github.com/0xPolygon/bor/issues/289
_POLYGON = Network("Polygon PoS", 4 * _MINUTE, coin_named("POL"))
_BNB = Network("BNB Smart Chain", _MINUTE, coin_named("BNB"))  # Chainlink: 5 seconds
# Chainlink: under a second. The cap: ava-labs/coreth, plugin/evm/config/default_config.go
_AVALANCHE = Network("Avalanche C-Chain", _MINUTE, coin_named("AVAX"), fee_cap=100 * _COIN)

NETWORKS: dict[int, Network] = {
    1: _ETHEREUM,
    10: _OP,
    8453: _OP._replace(name="Base"),
    130: _OP._replace(name="Unichain", usual_worst_lag=48 * _MINUTE),  # Chainlink: 24 minutes
    480: _OP._replace(name="World Chain", usual_worst_lag=80 * _MINUTE),  # Chainlink: 40 minutes
    # Chainlink: 17 minutes. Its block numbers: Uniswap/UniswapX, src/base/BlockNumberish.sol
    42161: Network("Arbitrum One", 34 * _MINUTE, shows_own_block_number=False),
    534352: Network("Scroll", 2 * _HOUR, data_fee_oracle=SCROLL_ORACLE),  # Chainlink: 1 hour
    100: _GNOSIS,
    137: _POLYGON,
    56: _BNB,
    43114: _AVALANCHE,
    # A testnet is taken to be like its mainnet.
    11155111: _ETHEREUM._replace(name="Sepolia"),
    560048: _ETHEREUM._replace(name="Hoodi"),
    11155420: _OP._replace(name="OP Sepolia"),
    84532: _OP._replace(name="Base Sepolia"),
    10200: _GNOSIS._replace(name="Gnosis Chiado"),
    80002: _POLYGON._replace(name="Polygon Amoy"),
    97: _BNB._replace(name="BNB Smart Chain Testnet"),
    43113: _AVALANCHE._replace(name="Avalanche Fuji"),
}

# A quiet chain's batcher holds blocks back for its whole channel duration. Optimism's docs
# recommend 5 hours and no more, and the batch must then become final on Ethereum.
OTHER_OP_STACK = _OP._replace(
    name="an OP-stack chain", usual_worst_lag=5 * _HOUR + _ETHEREUM.usual_worst_lag
)


def network_of(chain_id: int) -> Network:
    """One that is not in the table is taken to be like Ethereum, until its node shows otherwise."""
    return NETWORKS.get(chain_id) or _ETHEREUM._replace(name=f"chain {chain_id}")
