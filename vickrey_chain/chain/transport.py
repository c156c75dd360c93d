"""JSON-RPC to a node that may be slow, rate-limited or briefly gone."""

import io
import json
import re
import socket
import ssl
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, Protocol, TypeAlias, TypeVar

import requests
from urllib3.exceptions import ConnectTimeoutError, HTTPError, ReadTimeoutError
from web3 import HTTPProvider
from web3.types import RPCEndpoint

from vickrey_chain import descriptors
from vickrey_chain.chain.news import Sending
from vickrey_chain.chain.refusals import Refusal
from vickrey_chain.chain.route import PROXY_LOGIN, Route, is_due_to, lacks_descriptors, obstacle
from vickrey_chain.errors import VickreyError
from vickrey_chain.inputs.text import printable
from vickrey_chain.redaction import protect_url, redact

Transport: TypeAlias = Callable[[str, Sequence[Any]], Any]
"""Takes a method and its parameters, and returns the result or raises `NodeError`."""
Report: TypeAlias = Callable[[str], None]
"""Takes news for the user: a sentence that is safe to print."""
Result = TypeVar("Result")

LONGEST_REQUEST = 30.0
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 3)
_RATE_LIMITED = re.compile(
    r"rate.?limit|too many requests|request rate|per second|try again", re.IGNORECASE
)
_HALTED = re.compile(
    r"revert|invalid.?(jump|opcode|FEOpcode)|bad (jump|instruction)|out.?of.?gas"
    r"|stack.?(under|over)flow|stack limit|EVM error|VM Exception|write protection|out of bounds"
    r"|gas required exceeds",
    re.IGNORECASE,
)
_time_limit: ContextVar[float] = ContextVar("time_limit", default=LONGEST_REQUEST)
_is_single_try: ContextVar[bool] = ContextVar("is_single_try", default=False)


class NodeError(VickreyError):
    """The node did not do what was asked. Asking again later may work."""


class NodeUnreachable(NodeError):
    """The node gave no usable answer."""


class NodeAway(NodeUnreachable):
    """Nothing took the connection, so nothing was sent."""


class NodeTimedOut(NodeUnreachable):
    """The node, or a gateway before it, ran out of time. Asking for less may work."""


class Obstructed(NodeError):
    """Nothing was sent, because of a proxy, a certificate or this machine's own limits."""


class OutOfDescriptors(Obstructed):
    def __init__(self) -> None:
        super().__init__(descriptors.EXHAUSTED)


class NodeRefused(NodeError):
    """The node answered with an error. `revert_data` is set if a contract reverted."""

    def __init__(self, message: str, revert_data: bytes | None = None) -> None:
        super().__init__(f"the node refused: {_shortened(message, 300)}")
        self.revert_data = revert_data
        # A contract chooses the words of its revert.
        self.kind = Refusal.of(message[:300]) if revert_data is None else Refusal.OTHER


class Pruned(NodeError):
    """The node no longer has something that is needed."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"the node does not give {what}. It has most likely pruned its old history, "
            "so use a node that keeps it. What is read once is remembered"
        )


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """In this block, a request and its retries are given up after so long."""
    token = _time_limit.set(seconds)
    try:
        yield
    finally:
        _time_limit.reset(token)


@contextmanager
def single_try() -> Iterator[None]:
    """In this block, a request that reached the node is not made again."""
    token = _is_single_try.set(True)
    try:
        yield
    finally:
        _is_single_try.reset(token)


def outlast(action: Callable[[], Result], report: Report) -> Result:
    """Repeat an action until the node lets it through, where to give up would mislead."""
    told = None
    while True:
        try:
            return action()
        except Pruned:
            raise
        except NodeError as error:
            if told != (told := str(error)):
                report(Sending.TRYING_AGAIN(error=error))
            time.sleep(1)


class _Provider(HTTPProvider):
    def get_request_kwargs(self) -> dict[str, Any]:
        seconds = _time_limit.get()
        hooks = {"response": partial(_read_by, time.monotonic() + seconds)}
        return {**super().get_request_kwargs(), "timeout": seconds, "hooks": hooks}


def _shortened(words: str, length: int) -> str:
    """Secrets go first, since the filter might not know one that was cut in two."""
    return printable(redact(words[:10_000])[:length])


def _read_by(moment: float, response: requests.Response, **settings: Any) -> None:
    """The timeout of `requests` is for each read, and an answer can trickle for far longer."""
    body = io.BytesIO()
    try:
        while part := response.raw.read1(65536, decode_content=True):
            body.write(part)
            if time.monotonic() > moment:
                raise ReadTimeoutError(None, "", "the answer is too slow")  # type: ignore[arg-type]
    except HTTPError as error:
        response.close()
        is_slow = isinstance(error, ReadTimeoutError)
        raise (requests.ReadTimeout if is_slow else requests.ConnectionError) from None
    body.seek(0)
    response.raw = body


class _MakesRequests(Protocol):
    def make_request(self, method: RPCEndpoint, params: Any) -> Any: ...


class ProviderTransport:
    """Tries a request again where that is safe, and says what went wrong in our own errors."""

    def __init__(self, provider: _MakesRequests, shown: str) -> None:
        self._provider = provider
        self._shown = shown
        self._has_answered = False

    def __call__(self, method: str, parameters: Sequence[Any]) -> Any:
        give_up_at = time.monotonic() + _time_limit.get()
        # The sender must know which try a refusal answers, so it makes its own retries.
        pauses = () if method == "eth_sendRawTransaction" else _PAUSES
        for tries, pause in enumerate(pauses):
            try:
                return self._ask(method, parameters)
            except (NodeUnreachable, Obstructed) as error:
                is_late = time.monotonic() + pause > give_up_at
                if is_late or not self._may_pass(error, method, tries):
                    raise
            time.sleep(pause)
        return self._ask(method, parameters)

    def _may_pass(self, error: NodeError, method: str, tries: int) -> bool:
        # A mistyped address should fail at once, and a node that restarts be waited for.
        if tries >= 3 and not self._has_answered:
            return False
        if isinstance(error, NodeAway | Obstructed):
            return True
        too_wide = isinstance(error, NodeTimedOut) and method == "eth_getLogs"
        return not (too_wide or _is_single_try.get())

    def _ask(self, method: str, parameters: Sequence[Any]) -> Any:
        response = self._exchange(method, parameters)
        if not isinstance(response, Mapping) or not response.keys() & {"result", "error"}:
            raise NodeUnreachable(f"what answers at {self._shown} is not an Ethereum node")
        self._has_answered = True
        if response.get("error") is None:
            return response.get("result")
        raise self._error(response["error"])

    def _exchange(self, method: str, parameters: Sequence[Any]) -> Any:
        while True:
            try:
                return self._provider.make_request(RPCEndpoint(method), list(parameters))
            except (OSError, ValueError) as error:  # those of `requests` are among them
                failure = self._failure(error, method)
            if not (isinstance(failure, OutOfDescriptors) and descriptors.release_spare()):
                raise failure from None

    def _failure(self, error: Exception, method: str) -> NodeError:
        if isinstance(error, requests.HTTPError):
            return self._http_error(error.response)
        if isinstance(error, requests.ReadTimeout):
            return NodeTimedOut(f"the node at {self._shown} is slow to answer {method}")
        if lacks_descriptors(error):
            return OutOfDescriptors()
        if found := obstacle(error, self._shown):
            return Obstructed(found)
        silence = f"no node answers at {self._shown}"
        if is_due_to(error, socket.gaierror):
            return NodeAway(f"{silence}: its name cannot be looked up")
        if is_due_to(error, ConnectTimeoutError):  # to urllib3, a refusal is one too
            return NodeAway(silence)
        if is_due_to(error, ssl.SSLError):
            return NodeUnreachable(f"{silence}: TLS failed, as it does where http:// is meant")
        if isinstance(error, json.JSONDecodeError):
            return NodeUnreachable(f"what answers at {self._shown} is not an Ethereum node")
        return NodeUnreachable(silence)

    def _http_error(self, response: requests.Response) -> NodeError:
        status, error = response.status_code, None
        with suppress(ValueError, KeyError, TypeError):
            error = response.json()["error"]
        if status in (400, 413):
            return self._error(error or f"HTTP status {status}")
        if status == 407:
            return Obstructed(f"cannot reach {self._shown}: {PROXY_LOGIN}")
        self._has_answered |= status == 429
        kind = NodeTimedOut if status in (408, 504, 524) else NodeUnreachable
        message = f"the node at {self._shown} gave HTTP status {status}"
        if words := error.get("message") if isinstance(error, Mapping) else error:
            message += f" ({_shortened(str(words), 120)})"
        return kind(message)

    def _error(self, error: Any) -> NodeError:
        fields = error if isinstance(error, Mapping) else {"message": error}
        message, data = str(fields.get("message")), fields.get("data")
        if isinstance(data, Mapping):  # Hardhat
            data = data.get("data")
        if isinstance(data, str) and re.fullmatch("0x(?:[0-9a-fA-F]{2})*", data):
            return NodeRefused(message, bytes.fromhex(data[2:]))
        if _HALTED.search(message):
            return NodeRefused(message, b"")
        if fields.get("code") == 429 or _RATE_LIMITED.search(message):
            words = _shortened(message, 120)
            return NodeUnreachable(f"the node at {self._shown} is limiting requests ({words})")
        return NodeRefused(message)


class HttpTransport(ProviderTransport):
    def __init__(self, url: str) -> None:
        protect_url(url)
        route = Route(url)
        provider = _Provider(url, session=route.session, exception_retry_configuration=None)
        super().__init__(provider, route.shown)
