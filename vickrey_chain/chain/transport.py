"""JSON-RPC to a node that may be slow, rate-limited or briefly gone."""

import io
import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, Protocol, TypeAlias, TypeVar
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from requests.utils import get_netrc_auth
from urllib3.exceptions import HTTPError, ReadTimeoutError
from web3 import HTTPProvider
from web3.types import RPCEndpoint

from vickrey_chain.chain.refusals import Refusal
from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.inputs.text import printable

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


class NodeError(VickreyError):
    """The node did not do what was asked. Asking again later may work."""


class NodeUnreachable(NodeError):
    """The node gave no usable answer."""


class NodeTimedOut(NodeUnreachable):
    """The node, or a gateway before it, ran out of time. Asking for less may work."""


class NodeRefused(NodeError):
    """The node answered with an error. `revert_data` is set if a contract reverted."""

    def __init__(self, message: str, revert_data: bytes | None = None) -> None:
        super().__init__(f"the node refused: {printable(message[:300])}")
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
                report(f"{error}; trying again")
            time.sleep(1)


class _Provider(HTTPProvider):
    def get_request_kwargs(self) -> dict[str, Any]:
        seconds = _time_limit.get()
        hooks = {"response": partial(_read_by, time.monotonic() + seconds)}
        return {**super().get_request_kwargs(), "timeout": seconds, "hooks": hooks}


def _session_for(url: str) -> requests.Session:
    """It reads the environment's proxy and certificates once, which is half a request's CPU."""
    session = requests.Session()
    settings = session.merge_environment_settings(url, {}, None, None, None)
    session.proxies, session.verify = dict(settings["proxies"]), settings["verify"]
    session.auth, session.trust_env = get_netrc_auth(url), False
    session.mount(url, HTTPAdapter(pool_maxsize=256))  # an agent has a thread for each seat
    return session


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
            except NodeUnreachable as error:
                # A mistyped address should fail at once, and a node that restarts be waited for.
                hopeless = tries >= 3 and not self._has_answered
                too_wide = isinstance(error, NodeTimedOut) and method == "eth_getLogs"
                if hopeless or too_wide or time.monotonic() + pause > give_up_at:
                    raise
            time.sleep(pause)
        return self._ask(method, parameters)

    def _ask(self, method: str, parameters: Sequence[Any]) -> Any:
        try:
            response: Any = self._provider.make_request(RPCEndpoint(method), list(parameters))
        except requests.HTTPError as error:
            raise self._http_error(error.response) from None
        except requests.ReadTimeout:
            raise NodeTimedOut(f"the node at {self._shown} is slow to answer {method}") from None
        except (requests.RequestException, ValueError):
            raise NodeUnreachable(f"no node answers at {self._shown}") from None
        if not isinstance(response, Mapping) or not response.keys() & {"result", "error"}:
            raise NodeUnreachable(f"what answers at {self._shown} is not an Ethereum node")
        self._has_answered = True
        if response.get("error") is None:
            return response.get("result")
        raise self._error(response["error"])

    def _http_error(self, response: requests.Response) -> NodeError:
        status = response.status_code
        if status in (400, 413):
            with suppress(ValueError, KeyError, TypeError):
                return self._error(response.json()["error"])
            return NodeRefused(f"HTTP status {status}")
        self._has_answered |= status == 429
        kind = NodeTimedOut if status in (408, 504, 524) else NodeUnreachable
        return kind(f"the node at {self._shown} gave HTTP status {status}")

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
            words = printable(message[:120])
            return NodeUnreachable(f"the node at {self._shown} is limiting requests ({words})")
        return NodeRefused(message)


class HttpTransport(ProviderTransport):
    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
            port = f":{parts.port}" if parts.port else ""
        except ValueError:
            raise BadInput("the node's address is not a URL") from None
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise BadInput("the node's address must begin with http:// or https://")
        # The rest of a URL often holds an API key.
        shown = printable(f"{parts.scheme}://{parts.hostname}{port}")
        provider = _Provider(url, session=_session_for(url), exception_retry_configuration=None)
        super().__init__(provider, shown)
