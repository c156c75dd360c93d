"""A JSON-RPC proxy on loopback that makes Anvil behave like the node of a profile."""

import threading
import time
from collections import Counter
from contextlib import suppress
from http.client import HTTPException

from tests.nodes.finality import Finality
from tests.nodes.pool import Pool
from tests.nodes.rollup import Rollup, after_deposit
from tests.nodes.server import Proxy
from tests.nodes.transaction import Transaction
from tests.support.upstream import ErrorAnswer

_TEST_CONTROLS = ("evm_", "anvil_", "hardhat_")
_LOOK_UPS = ("eth_getTransactionReceipt", "eth_getTransactionByHash")
_CALLS = ("eth_call", "eth_estimateGas")
_BLOCK_POSITION = {  # where each method that reads state takes its block
    "eth_call": 1,
    "eth_estimateGas": 1,
    "eth_getBalance": 1,
    "eth_getCode": 1,
    "eth_getTransactionCount": 1,
    "eth_getStorageAt": 2,
}
_MINING_INTERVAL = 0.1


def _setting(part, name):
    """An attribute of the node that one of its parts keeps."""
    return property(
        lambda node: getattr(getattr(node, part), name),
        lambda node, value: setattr(getattr(node, part), name, value),
    )


class ProfiledNode(Proxy):
    """`before(method, params)` runs ahead of each request, and may return an answer to it.

    Methods that control Anvil pass straight through: unrecorded, and never refused.
    """

    paused = _setting("_pool", "paused")
    mining_tip = _setting("_pool", "mining_tip")
    finality_lag = _setting("_finality", "lag")
    l1_fee_per_byte = _setting("_rollup", "fee_per_byte")

    def __init__(self, anvil_url, profile):
        super().__init__(anvil_url)
        self.profile = profile
        self.refusals = Counter()
        self.requests = []
        self.before = None
        is_rollup = profile.l1_fee_per_byte is not None
        self._rollup = Rollup(profile.l1_fee_per_byte) if is_rollup else None
        self._pool = Pool(self._upstream, profile, self._rollup)
        self._finality = Finality(self._upstream, profile.finality_lag)
        self._refusing_until = {"rate limit": 0.0, "indexing": 0.0}
        self._rate_spent_until = 0.0
        self._lock = threading.Lock()
        self._stopped = threading.Event()
        self._miner = threading.Thread(target=self._keep_mining, daemon=True)

    def __enter__(self):
        self._miner.start()
        return super().__enter__()

    def __exit__(self, *exception):
        self._stopped.set()
        self._miner.join()
        super().__exit__(*exception)

    @property
    def pooled(self):
        return self._pool.transactions()

    @property
    def base_fee(self):
        """Setting it mines a block with that fee, which then stays. None lets it move again."""
        return self._pool.pinned_base_fee

    @base_fee.setter
    def base_fee(self, wei):
        self._pool.pin_base_fee(wei)

    def refuse_for(self, seconds, kind):
        """Replaces any earlier period of that kind, so 0 ends one."""
        if kind not in self._refusing_until:
            raise ValueError(f"{kind!r} is not one of {list(self._refusing_until)}")
        self._refusing_until[kind] = time.monotonic() + seconds

    def freeze_finality(self):
        self._finality.freeze()

    def thaw_finality(self):
        self._finality.thaw()

    def answer(self, method, params):
        if method.startswith(_TEST_CONTROLS):
            self._pool.mine()
            return self._upstream.forward(method, params)
        self.requests.append((method, params))
        if (before := self.before) and (answer := before(method, params)) is not None:
            return answer
        try:
            self._admit(method)
            self._pool.mine()
            return 200, {"result": self._result(method, params)}
        except ErrorAnswer as error:
            if error.kind:
                self._count(error.kind)
            return error.status, error.body

    def _keep_mining(self):
        while not self._stopped.wait(_MINING_INTERVAL):
            with suppress(OSError, HTTPException):  # a test may stop Anvil
                self._pool.mine()

    def _count(self, kind):
        with self._lock:
            self.refusals["funds" if kind.startswith("funds") else kind] += 1

    def _admit(self, method):
        now = time.monotonic()
        if now < self._refusing_until["rate limit"] or not self._fits_rate(now):
            raise self.profile.refusal("rate limit")
        if now < self._refusing_until["indexing"] and method in _LOOK_UPS:
            raise self.profile.refusal("indexing")

    def _fits_rate(self, now):
        if self.profile.requests_per_second is None:
            return True
        with self._lock:
            spent = max(self._rate_spent_until - now, 0) + 1 / self.profile.requests_per_second
            if spent > self.profile.burst_seconds:
                return False
            self._rate_spent_until = now + spent
            return True

    def _result(self, method, params):
        if self._rollup and (answer := self._rollup.oracle_answer(method, params)):
            return answer
        match method:
            case "eth_sendRawTransaction":
                transaction = Transaction.decode(params[0])
                self._pool.add(transaction)
                return transaction.hash
            case "eth_getTransactionByHash":
                return self._transaction(params[0])
            case "eth_getTransactionReceipt":
                return self._receipt(params[0])
            case "eth_getBlockByNumber" | "eth_getBlockByHash":
                return self._block(method, *params)
            case "eth_getLogs":
                return self._logs(params[0])
            case "eth_getTransactionCount" if params[1:] == ["pending"]:
                return hex(self._pool.next_nonce(params[0]))
            case _ if method in _BLOCK_POSITION:
                return self._read_state(method, params)
            case _:
                return self._upstream(method, *params)

    def _transaction(self, digest):
        if pooled := self._pool.find(digest):
            return pooled.as_unmined()
        found = self._upstream("eth_getTransactionByHash", digest)
        if found and self._is_older(found["blockNumber"], self.profile.body_history):
            raise self.profile.refusal("pruned history")
        return after_deposit(found) if found and self._rollup else found

    def _receipt(self, digest):
        found = self._upstream("eth_getTransactionReceipt", digest)
        if found and self._is_older(found["blockNumber"], self._receipt_history()):
            self._meet_pruned_receipts()
            return None
        return self._rollup.receipt(found) if found and self._rollup else found

    def _block(self, method, which, with_transactions=False):
        if which == "pending" and not self.profile.pending_state:
            raise self.profile.refusal("no pending block")
        block = self._upstream(method, self._resolve(which), with_transactions)
        if block is None:
            return None
        if self._is_older(block["number"], self.profile.body_history):
            raise self.profile.refusal("pruned history")
        # Of several blocks that Anvil mines in one go, only the first gets the pinned fee.
        if (fee := self.base_fee) is not None and int(
            block["number"], 16
        ) >= self._pool.pinned_from:
            block["baseFeePerGas"] = hex(fee)
        return self._rollup.block(block, with_transactions) if self._rollup else block

    def _logs(self, query):
        head = self._upstream.number("eth_blockNumber")
        if "blockHash" in query:
            block = self._upstream("eth_getBlockByHash", query["blockHash"], False)
            first = int(block["number"], 16) if block else head
        else:
            first, last = (self._height(query.get(end), head) for end in ("fromBlock", "toBlock"))
            self._check_range(first, last, head)
            query = query | {"fromBlock": hex(first), "toBlock": hex(last)}
        history = self._receipt_history()
        oldest = 0 if history is None else head - history
        if first < oldest:
            self._meet_pruned_receipts()
        logs = self._upstream("eth_getLogs", query)
        kept = [log for log in logs if int(log["blockNumber"], 16) >= oldest]
        return [after_deposit(log) for log in kept] if self._rollup else kept

    def _check_range(self, first, last, head):
        profile, limit, width = self.profile, self.profile.log_range, last - first + 1
        if last > head and "logs beyond head" in profile.words:
            raise profile.refusal("logs beyond head", last=last, head=head)
        if limit is None or width <= limit:
            return
        if profile.wide_logs_time_out:
            raise ErrorAnswer(504, "504 Gateway Time-out", "log range")
        figures = {"limit": limit, "width": width, "first": first}
        raise profile.refusal("log range", last_allowed=first + limit - 1, **figures)

    def _read_state(self, method, params):
        position = _BLOCK_POSITION[method]
        asked, (which, *overrides) = params[:position], params[position:] or ["latest"]
        if which == "pending" and not self.profile.pending_state:
            raise self.profile.refusal("no pending state")
        which = self._resolve(which)
        if which == "pending" and method in _CALLS and not overrides:
            overrides = [changes] if (changes := self._pool.pending_changes()) else []
        elif which not in ("latest", "pending") and self.profile.state_history is not None:
            self._check_state_is_kept(which)
        return self._upstream(method, *asked, which, *overrides)

    def _check_state_is_kept(self, which):
        if isinstance(which, dict):
            which = which.get("blockHash") or which["blockNumber"]
        method = "eth_getBlockByHash" if len(which) == 66 else "eth_getBlockByNumber"
        block = self._upstream(method, which, False)
        if block and self._is_older(block["number"], self.profile.state_history):
            root, number = block["stateRoot"][2:], int(block["number"], 16)
            raise self.profile.refusal("missing state", root=root, block=number)

    def _meet_pruned_receipts(self):
        if not self.profile.silent_pruning:
            raise self.profile.refusal("pruned history")
        self._count("pruned history")

    def _receipt_history(self):
        """Receipts go when their block's body does."""
        histories = (self.profile.log_history, self.profile.body_history)
        return min((each for each in histories if each is not None), default=None)

    def _is_older(self, number, history):
        if history is None or number is None:
            return False
        return int(number, 16) < self._upstream.number("eth_blockNumber") - history

    def _resolve(self, tag):
        """The tag or number under which Anvil has the block that this node means."""
        if tag in ("finalized", "safe"):
            return hex(self._finality.block_number())
        return "latest" if tag == "pending" and self.profile.pending_is_latest else tag

    def _height(self, tag, head):
        named = {None: head, "latest": head, "pending": head, "earliest": 0}
        return named[tag] if tag in named else int(self._resolve(tag), 16)
