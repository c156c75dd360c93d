"""The limits, pool rules and error texts of real nodes, with their default settings.

A path is in the repository named above its profile. What no source confirmed says "unsourced".
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from tests.support.upstream import ErrorAnswer

ETH = 10**18


class Words(NamedTuple):
    code: int
    message: str  # a format string
    http_status: int = 200
    data: str | None = None


@dataclass(frozen=True)
class Profile:
    """Histories and ranges are in blocks, and fees in wei. None is no limit."""

    name: str
    words: Mapping[str, Words] = field(repr=False, hash=False)  # by the kind of refusal
    pool_words: str | None = None  # made up, for every refusal of a transaction

    fee_cap: int | None = ETH  # on gas x maxFee
    fee_cap_is_per_gas: bool = False  # on maxFee alone
    minimum_tip: int = 0
    price_bump: int = 10  # percent, on both fees
    counts_pooled_cost: bool = False  # the balance must cover the sender's whole queue
    limits_delegated: bool = False  # an account with code (EIP-7702) has one transaction at a time
    gas_cap: int | None = 2**24  # EIP-7825
    size_limit: int = 128 * 1024

    pending_state: bool = True  # False refuses whatever asks for the pending block or state
    pending_is_latest: bool = False

    log_history: int | None = None  # receipts too
    silent_pruning: bool = False
    state_history: int | None = None
    body_history: int | None = None
    log_range: int | None = None
    wide_logs_time_out: bool = False

    requests_per_second: float | None = None
    burst_seconds: float = 10  # so much of the rate may be spent at once

    # Seconds. Ethereum's two epochs: smartcontractkit/documentation,
    # src/content/ccip/ccip-execution-latency.mdx.
    finality_lag: int = 768
    l1_fee_per_byte: int | None = None  # set on an OP-stack chain only

    def refusal(self, kind, **figures):
        code, message, http_status, data = (_BORROWED_WORDS | self.words)[kind]
        error = {"code": code, "message": message.format(**figures)}
        return ErrorAnswer(http_status, {"error": error | ({"data": data} if data else {})}, kind)


# For the refusals that a test can switch on under any profile.
_INDEXING = "transaction indexing is in progress"
_BORROWED_WORDS = {
    # ethereum/go-ethereum, internal/ethapi/errors.go
    "indexing": Words(-32000, _INDEXING, data=_INDEXING),
    # ethereum/go-ethereum, checkDelegationLimit in core/txpool/legacypool/legacypool.go
    "second of delegated": Words(
        -32000, "in-flight transaction limit reached for delegated accounts"
    ),
    "gap of delegated": Words(-32000, "gapped-nonce tx from delegated accounts"),
    # 0xPolygon/bor, eth/api_backend.go
    "no pending state": Words(-32000, "pending state is not available"),
    "no pending block": Words(-32000, "pending block is not available"),
    # Alchemy. The status: https://www.alchemy.com/docs/reference/throughput. The code and the
    # text are as its users quote them.
    "rate limit": Words(
        429,
        "Your app has exceeded its compute units per second capacity. If you have retries "
        "enabled, you can safely ignore this message. If not, check out "
        "https://docs.alchemy.com/reference/throughput",
        http_status=429,
    ),
    # Infura: https://github.com/INFURA/infura/issues/237
    "log range": Words(-32602, "range {width} exceeds limit of {limit}"),
}

# ethereum/go-ethereum
_FUNDS = "insufficient funds for gas * price + value: balance {balance}, "  # core/error.go
GETH = Profile(
    "geth",
    fee_cap=ETH,  # eth/ethconfig/config.go
    minimum_tip=1,  # core/txpool/legacypool/legacypool.go, as are the next three
    price_bump=10,
    size_limit=128 * 1024,
    limits_delegated=True,
    counts_pooled_cost=True,  # core/txpool/validation.go
    state_history=128,  # https://github.com/ethereum/go-ethereum/issues/20874
    words={
        # internal/ethapi/api.go
        "fee cap": Words(
            -32000,
            "tx fee ({fee_ether:.2f} ether) exceeds the configured cap ({cap_ether:.2f} ether)",
        ),
        # core/txpool/validation.go, with core/error.go and core/txpool/errors.go
        "funds": Words(-32000, _FUNDS + "tx cost {cost}, overshot {overshot}"),
        "funds for queue": Words(
            -32000, _FUNDS + "queued cost {queued}, tx cost {cost}, overshot {overshot}"
        ),
        "funds for replacement": Words(
            -32000, _FUNDS + "queued cost {queued}, tx bumped {bump}, overshot {overshot}"
        ),
        "nonce too low": Words(-32000, "nonce too low: next nonce {next}, tx nonce {nonce}"),
        "already known": Words(-32000, "already known"),
        "replacement underpriced": Words(-32000, "replacement transaction underpriced"),
        "size": Words(-32000, "oversized data: transaction size {size}, limit {limit}"),
        # The same, with the first words from the copy of core/txpool/errors.go in 0xPolygon/bor.
        # Older releases begin "transaction underpriced".
        "underpriced": Words(
            -32000,
            "transaction gas price below minimum: gas tip cap {tip}, minimum needed {minimum}",
        ),
        # Seen only in unattributed copies of core/txpool/validation.go and core/error.go.
        "gas cap": Words(-32000, "transaction gas limit too high (cap: {cap}, tx: {gas})"),
        # As quoted in https://github.com/paradigmxyz/reth/pull/27002
        "pruned history": Words(4444, "pruned history unavailable"),
        # As quoted in https://github.com/piplabs/story-geth/issues/137
        "missing state": Words(
            -32000, "missing trie node {root} (path ) state 0x{root} is not available"
        ),
    },
)

# paradigmxyz/reth, run with --full
RETH = Profile(
    "reth",
    # crates/transaction-pool/src/validate/eth.rs has the rules. The sizes of the fee cap and the
    # size limit are unsourced, and taken to be geth's.
    price_bump=10,  # crates/transaction-pool/src/config.rs
    # docs/vocs/docs/pages/run/faq/pruning.mdx. How it answers for a pruned receipt is unsourced.
    state_history=10_064,
    log_history=10_064,
    # Until https://github.com/paradigmxyz/reth/pull/27002, pruned logs were left out in silence.
    # Now reth refuses if a pruned block matches the filter. We refuse whether or not one does.
    silent_pruning=False,
    log_range=100_000,  # crates/rpc/rpc-server-types/src/constants.rs
    words={
        # crates/rpc/rpc-eth-types/src/error/mod.rs
        "fee cap": Words(-32000, "tx fee ({fee} wei) exceeds the configured cap ({cap} wei)"),
        "funds": Words(
            -32003, "insufficient funds for gas * price + value: have {balance} want {cost}"
        ),
        "nonce too low": Words(-32000, "nonce too low: next nonce {next}, tx nonce {nonce}"),
        "already known": Words(-32000, "already known"),
        "replacement underpriced": Words(-32000, "replacement transaction underpriced"),
        "size": Words(-32000, "oversized data: transaction size {size}, limit {limit}"),
        "underpriced": Words(
            -32003, "transaction priority fee below minimum required priority fee {minimum}"
        ),
        "gas cap": Words(-32003, "gas limit too high"),
        "pruned history": Words(4444, "pruned history unavailable"),
        # As quoted in https://github.com/paradigmxyz/reth/pull/21122
        "missing state": Words(-32603, "state at block #{block} is pruned"),
        # EthFilterError, seen in an unattributed copy. The first is also quoted in
        # https://github.com/paradigmxyz/reth/pull/8558
        "log range": Words(-32602, "query exceeds max block range {limit}"),
        "logs beyond head": Words(
            -32602, "block range extends beyond current head block: requested {last}, head {head}"
        ),
    },
)

# hyperledger/besu. Its size limit is unsourced, and its minimum gas price is not modelled.
BESU = Profile(
    "besu",
    # In ethereum/eth/src/main/java/org/hyperledger/besu/ethereum/eth/transactions:
    fee_cap=ETH,  # TransactionPoolConfiguration.java, as is the next
    price_bump=10,
    fee_cap_is_per_gas=True,  # TransactionPool.java, validatePrice
    # hyperledger/besu-docs, docs/public-networks/concepts/data-storage-formats.md. Beyond it, some
    # methods give null and no error: https://github.com/hyperledger/besu/issues/6926
    state_history=512,
    # besu-eth/besu, ethereum/api/src/main/java/org/hyperledger/besu/ethereum/api
    log_range=5000,  # ApiConfiguration.java
    # In ethereum/api/src/main/java/org/hyperledger/besu/ethereum/api/jsonrpc/internal:
    pending_is_latest=True,  # methods/AbstractBlockParameterOrBlockHashMethod.java
    words={
        # response/RpcErrorType.java
        "fee cap": Words(-32000, "Transaction fee cap exceeded"),
        # Older releases say "Upfront cost exceeds account balance":
        # smartcontractkit/chainlink-evm, pkg/client/errors.go
        "funds": Words(-32004, "Upfront gas cost exceeds account balance"),
        "nonce too low": Words(-32001, "Nonce too low"),
        "already known": Words(-32000, "Known transaction"),
        "replacement underpriced": Words(-32000, "Replacement transaction underpriced"),
        "size": Words(-32000, "Transaction size exceeds the maximum allowed size"),
        "underpriced": Words(-32009, "Gas price below configured minimum gas price"),
        "gas cap": Words(-32005, "Transaction gas limit cap exceeded"),
        "pruned history": Words(4444, "Pruned history unavailable"),
        "missing state": Words(-32000, "World state unavailable"),
        "log range": Words(-32005, "Requested range exceeds maximum RPC range limit"),
    },
)

# Alchemy's free tier. What it runs is unsourced: we assume geth's pool, and all of history.
HOSTED = replace(
    GETH,
    name="hosted",
    state_history=None,
    # 500 compute units a second, from a bucket that holds ten seconds' worth, and 26 for a call:
    # https://www.alchemy.com/docs/reference/throughput and /docs/reference/compute-units
    requests_per_second=20,
    burst_seconds=10,
    # The range, the status and the text are as its users quote them. The code, with an earlier
    # range of 500, is in https://github.com/risc0/risc0-ethereum/pull/656
    log_range=10,
    words=GETH.words
    | {
        "log range": Words(
            -32600,
            "Under the Free tier plan, you can make eth_getLogs requests with up to a {limit} "
            "block range. Based on your parameters, this block range should work: "
            "[{first:#x}, {last_allowed:#x}]. Upgrade to PAYG for expanded block range.",
            http_status=400,
        )
    },
)

# ethereum-optimism/op-geth, a fork of geth that is taken to keep its limits.
OP_STACK = replace(
    GETH,
    name="op-stack",
    pending_is_latest=True,  # miner/miner.go
    # core/txpool/validation.go adds the data fee to the cost. The price is made up.
    l1_fee_per_byte=10**9,
    finality_lag=20 * 60,  # OP Mainnet's, from the same page as Ethereum's
)

PROFILES = {profile.name: profile for profile in (GETH, RETH, BESU, HOSTED, OP_STACK)}
