"""A mock relay on loopback that attacks whoever connects, from a process of its own.

    with HostileRelay("flood of PING") as relay: ... relay.url ...
    with HostileRelay.mixed(seed) as relay: ...

It stops by itself: each connection is bounded in time and bytes, and the process in time and
connections. Its writes block, so it rests while a client does not read.
"""

import json
import os
import queue
import random
import socket
import ssl
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from enum import Enum
from itertools import chain, count, repeat
from typing import NamedTuple

LIFETIME_SECONDS = 600
MAX_CONNECTIONS = 2000
MAX_BYTES = 512 * 1024**2  # to one connection

KIB, MIB = 1024, 1024**2


class HostileRelay:
    """`attack` is a name in `ATTACKS`, or one of its values.

    Each connection is closed after `seconds`. `tls` is the paths of a certificate and its key.
    """

    def __init__(self, attack, *, seconds=60, tls=None, seed=0):
        if isinstance(attack, Attack):
            attack = next(name for name, each in ATTACKS.items() if each is attack)
        if attack is not None and attack not in ATTACKS:
            raise KeyError(attack)
        self._settings = [attack, seconds, tls and [str(path) for path in tls], seed]

    @classmethod
    def mixed(cls, seed, *, seconds=1, tls=None):
        """Draws a new attack for each connection."""
        return cls(None, seconds=seconds, tls=tls, seed=seed)

    def __enter__(self):
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self.url = f"nats://127.0.0.1:{listener.getsockname()[1]}"
            arguments = json.dumps([listener.fileno(), *self._settings])
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-S", __file__, arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                pass_fds=[listener.fileno()],
            )
        if not self._process.stdout.readline():
            self.__exit__()
            raise RuntimeError("the hostile relay did not start")
        return self

    def __exit__(self, *exception):
        self._process.kill()
        self._process.communicate()


class Stage(Enum):
    GREETING = "in place of the greeting"
    LOGIN = "in place of the answer to the login"
    OPEN = "after the handshake"


class Remedy(Enum):
    """What a sound client does about an attack."""

    HANG_UP = "at the fault"
    TIME_OUT = "since nothing is completed"
    ENDURE = "since an honest server could send the like"


class Attack(NamedTuple):
    stage: Stage
    remedy: Remedy
    chunks: Callable  # takes the `Victim`, and gives the bytes to send


class Victim:
    """What a client has revealed: its subscriptions, and the reply subjects of its requests."""

    def __init__(self, link, deadline, chance):
        self.link, self.deadline, self.chance = link, deadline, chance
        self.subscriptions = {}
        self.read_reply = self.post_reply = None
        self._requests = queue.SimpleQueue()
        self._unread = b""
        self._has_pinged = False

    def await_login(self):
        while not self._has_pinged:
            self.listen()

    def await_first_read(self):
        while self.read_reply is None:
            self.listen()

    def requests(self):
        """Each request's reply subject, as it comes."""
        while True:
            while self._requests.empty():
                self.listen()
            yield self._requests.get()

    def listen(self, wait=True):
        self.link.settimeout(self.time_left() if wait else 0)
        try:
            data = self.link.recv(64 * KIB)
        except (BlockingIOError, ssl.SSLWantReadError):
            return
        if not data:
            raise ConnectionError
        self._unread += data
        while self._take_command():
            pass

    def send(self, data):
        self.link.settimeout(self.time_left())
        self.link.sendall(data)

    def time_left(self):
        if (left := self.deadline - time.monotonic()) <= 0:
            raise TimeoutError
        return left

    def subject(self, word):
        return next(each for each in self.subscriptions if word in each)

    def message(self, subject, payload=b"", headers=b""):
        number = self.subscriptions.get(subject) or self.subscriptions.get(
            subject.rpartition(b".")[0] + b".*", b"99"
        )
        sizes = b"%d " % len(headers) if headers else b""
        line = b"MSG %b %b %b%d\r\n" % (subject, number, sizes, len(headers) + len(payload))
        return (b"H" if headers else b"") + line + headers + payload + b"\r\n"

    def stored(self, number, previous):
        """The headers that a server puts on a stored message."""
        topic = self.subject(b".stored.").rpartition(b".")[2]
        return (
            b"NATS/1.0\r\nNats-Subject: vickrey.post.%b\r\nNats-Sequence: %b\r\n"
            b"Nats-Last-Sequence: %b\r\nNats-Time-Stamp: now\r\n\r\n" % (topic, number, previous)
        )

    def _take_command(self):
        line, ended, rest = self._unread.partition(b"\r\n")
        if not ended:
            return False
        name, *fields = line.split() or [b""]
        if name == b"PUB":
            if len(rest) < int(fields[-1]) + 2:
                return False
            rest = rest[int(fields[-1]) + 2 :]
            if len(fields) == 3:
                if self._requests.qsize() < 10_000:
                    self._requests.put(fields[1])
                if b".read." in fields[1]:
                    self.read_reply = fields[1]
                else:
                    self.post_reply = fields[1]
        elif name == b"SUB":
            self.subscriptions[fields[0]] = fields[-1]
        self._has_pinged |= name == b"PING"
        self._unread = rest
        return True


def once(data):
    return lambda victim: [data]


def endless(start, filler):
    return lambda victim: chain([start], repeat(filler * (64 * KIB // len(filler))))


def slow(start, filler):
    def chunks(victim):
        for byte in chain(start, chain.from_iterable(repeat(filler))):
            yield bytes([byte])
            time.sleep(0.005)

    return chunks


def trickle(victim):
    """Sound operations in the smallest packets, as fast as they go."""
    for _ in count():
        yield from (b"+", b"O", b"K", b"\r", b"\n")


def flood(make):
    """Well-framed messages, aimed afresh at the client's latest requests."""

    def chunks(victim):
        while True:
            victim.listen(wait=False)
            batch = make(victim)
            yield batch * (64 * KIB // len(batch) + 1)

    return chunks


def junk_everywhere(victim):
    subjects = [*victim.subscriptions, victim.read_reply, victim.post_reply or b"nowhere"]
    return b"".join(
        victim.message(subject, victim.chance.randbytes(size), headers)
        for subject in subjects
        for size in (0, 7, 300)
        for headers in (b"", victim.chance.randbytes(40), victim.stored(b"2", b"1"))
    )


def false_signatures(victim):
    """Tally's envelopes and the ring's letters, right in all but the signature."""
    # A real point's x and a low s, so that the check runs to its end.
    x = bytes.fromhex("79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798")
    draw, forged = victim.chance.randbytes, []
    for seat in range(2):
        reveal = struct.pack(">BIIBBB32s", 1, 0, 0, 1, 5, seat, draw(32)) + b"\2" + x + draw(64)
        letter = bytes([1, 7, 0, 1, 2, seat]) + draw(150)
        forged += [reveal + x + b"\1" + draw(31), letter + x + b"\1" + draw(31)]
    return b"".join(victim.message(victim.subject(b".unstored."), data) for data in forged)


def live(payload=b"", headers=lambda victim: victim.stored(b"2", b"1")):
    return flood(
        lambda victim: victim.message(victim.subject(b".stored."), payload, headers(victim))
    )


def answering(*answers):
    """Answer each request at once, with the next of these payloads and headers."""

    def chunks(victim):
        for number, reply in enumerate(victim.requests()):
            yield victim.message(reply, *answers[number % len(answers)])

    return chunks


def endless_history(victim):
    for number in count(1):
        victim.listen(wait=False)
        headers = victim.stored(b"%d" % number, b"%d" % (number - 1))
        yield victim.message(victim.read_reply, b"junk", headers)


def history_that_keeps_changing(victim):
    for number, reply in enumerate(victim.requests(), 1):
        page = victim.message(reply, b"junk", victim.stored(b"%d" % number, b"0"))
        yield page + victim.message(reply, *_MORE)


_MORE = (b"", b"NATS/1.0 204 EOB\r\nNats-Num-Pending: 1\r\n\r\n")
_NONE = (b"", b"NATS/1.0 404\r\n\r\n")
_NO_STREAM = (b"", b"NATS/1.0 503\r\n\r\n")
_STORE_FULL = (b'{"error": {"description": "maximum bytes exceeded"}}', b"")
_STORED = (b'{"seq": 1}', b"")

_OPERATIONS = (b"INFO", b"MSG", b"HMSG", b"PING", b"PONG", b"+OK", b"-ERR", b"WHAT")
_MALFORMED = {
    "INFO that is not JSON": b"INFO {\r\n",
    "INFO that is not an object": b"INFO 1\r\n",
    "INFO that is not text": b"INFO \xff\xfe\xfd\r\n",
    "INFO nested deeply": b"INFO " + b"[" * 16_000 + b"\r\n",
    "INFO with many lists": b'INFO {"a": [' + b"[]," * 5000 + b"0]}\r\n",
    "MSG of a huge size": b"MSG a 1 99999999999\r\n",
    "MSG of a negative size": b"MSG a 1 -1\r\n",
    "MSG with a size of 16,000 digits": b"MSG a 1 " + b"9" * 16_000 + b"\r\n",
    "MSG with too many fields": b"MSG " + b"1 " * 8000 + b"\r\n",
    "MSG longer than announced": b"MSG a 1 1\r\nlonger\r\n",
    "HMSG of a huge size": b"HMSG a 1 99999999998 99999999999\r\n",
    "HMSG smaller than its headers": b"HMSG a 1 9 1\r\nx\r\n",
    "HMSG with too few fields": b"HMSG a\r\n",
    "PING run together": b"PINGPING\r\n",
    "PONG with a null": b"PONG\0\r\n",
    "+OK cut short": b"+O\r\n",
    "-ERR that is not text": b"-ERR '\xff\x1b[2J'\r\n",
    "-ERR of many quotes": b"-ERR " + b"'" * 16_000 + b"\r\n",
    "an unknown operation": b"WHAT now\r\n",
    "empty lines": b"\r\n" * 1000,
}
_FLOODS = {
    "PING": b"PING\r\n",
    "+OK": b"+OK\r\n",
    "INFO": b'INFO {"connect_urls": [], "ldm": true}\r\n',
    "INFO with long numbers": b'INFO {"max_payload": ' + b"9" * 16_000 + b"}\r\n",
    "INFO with many values": b'INFO {"a": [' + b"0," * 8000 + b"0]}\r\n",
    "padded PING": b"PING" + b" " * 16_000 + b"\r\n",
}
_ENDURED = {
    "flood of PONG": endless(b"", b"PONG\r\n"),
    "flood of -ERR": endless(b"", b"-ERR 'Permissions Violation for Publish to a'\r\n"),
    "flood of padded MSG": endless(b"", b"MSG a" + b" " * 16_000 + b"1 0\r\n\r\n"),
    "flood of empty messages": flood(lambda victim: victim.message(victim.subject(b".unstored."))),
    "flood of junk to every subject": flood(junk_everywhere),
    "flood of false signatures": flood(false_signatures),
    "flood of huge messages": live(bytes(MIB - KIB)),
    "flood of huge headers": live(headers=lambda victim: b"\r\nNats-Subject:" * 69_000),
    "flood of huge numbers in headers": live(
        headers=lambda victim: victim.stored(b"9" * 400, b"9" * 400)
    ),
    "flood of gaps": live(b"junk", lambda victim: victim.stored(b"9" * 19, b"8" * 19)),
    "trickle of single bytes": trickle,
    "endless history": endless_history,
    "history that keeps changing": history_that_keeps_changing,
    "pages that never end": answering(_MORE),
    "no stream, and then an empty one": answering(_NO_STREAM, _NONE, _NO_STREAM, _MORE),
    "errors between acknowledgements": answering(_STORE_FULL, _STORED, _STORE_FULL),
}


def _attacks():
    yield "INFO and 2 MB of spaces", Stage.OPEN, Remedy.HANG_UP, once(b"INFO" + b" " * 2_000_000)
    for stage in Stage:
        hang_up, time_out = (stage, Remedy.HANG_UP), (stage, Remedy.TIME_OUT)
        yield f"silence {stage.value}", *time_out, once(b"")
        for start in _OPERATIONS:
            name = f"{start.decode()} {stage.value}"
            yield f"endless {name}", *hang_up, endless(start, b" ")
            yield f"huge {name}", *hang_up, once(start + b" " + b"1 " * 100_000 + b"\r\n")
            yield f"slow {name}", *time_out, slow(start, b" ")
        for name, data in _MALFORMED.items():
            yield f"{name} {stage.value}", *hang_up, once(data)
        for start in (b"MSG a 1 1000000\r\n", b"HMSG a 1 999999 1000000\r\n"):
            name = f"body of {start.split()[0].decode()} {stage.value}"
            yield f"endless {name}", *hang_up, endless(start, b"x")
            yield f"slow {name}", *time_out, slow(start, b"x")
    for name, data in _FLOODS.items():
        yield (
            f"flood of {name} {Stage.LOGIN.value}",
            Stage.LOGIN,
            Remedy.TIME_OUT,
            endless(b"", data),
        )
        yield f"flood of {name}", Stage.OPEN, Remedy.ENDURE, endless(b"", data)
    for name, chunks in _ENDURED.items():
        yield name, Stage.OPEN, Remedy.ENDURE, chunks
    false_tls = endless(b'INFO {"tls_required": true}\r\n', b"\x16\x03\x03\x40\x00")
    yield "junk in place of TLS", Stage.GREETING, Remedy.HANG_UP, false_tls
    no_tls = once(b'INFO {"tls_required": true}\r\n')
    yield "silence in place of TLS", Stage.GREETING, Remedy.TIME_OUT, no_tls


ATTACKS = {name: Attack(*details) for name, *details in _attacks()}


def _attack(victim, attack, tls):
    with suppress(OSError):
        if attack.stage is not Stage.GREETING:
            info = {"headers": True, "max_payload": MIB, "tls_required": tls is not None}
            victim.send(f"INFO {json.dumps(info)}\r\n".encode())
            if tls is not None:
                victim.link = tls.wrap_socket(victim.link, server_side=True)
            victim.await_login()
        if attack.stage is Stage.OPEN:
            victim.send(b"PONG\r\n")
            victim.await_first_read()
        sent = 0
        for chunk in attack.chunks(victim):
            victim.send(chunk)
            if (sent := sent + len(chunk)) > MAX_BYTES:
                break
        while sent <= MAX_BYTES:
            victim.listen()
    victim.link.close()


def _draw(chance):
    # The remedy first, or the many ways to be hung up on would crowd out the floods.
    remedy = chance.choice(list(Remedy))
    return chance.choice([each for each in ATTACKS.values() if each.remedy is remedy])


def _accept(listener, name, seconds, tls, chance):
    for _ in range(MAX_CONNECTIONS):
        link, _ = listener.accept()
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        victim = Victim(link, time.monotonic() + seconds, random.Random(chance.random()))
        attack = ATTACKS[name] if name else _draw(chance)
        threading.Thread(target=_attack, args=(victim, attack, tls), daemon=True).start()
    listener.close()


def _main(descriptor, name, seconds, files, seed):
    tls = None
    if files:
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(*files)
    arguments = (socket.socket(fileno=descriptor), name, seconds, tls, random.Random(seed))
    threading.Thread(target=_accept, args=arguments, daemon=True).start()
    print("ready", flush=True)
    # The input ends when the parent does, however it dies.
    orphaned = threading.Thread(target=os.read, args=(0, 1), daemon=True)
    orphaned.start()
    orphaned.join(LIFETIME_SECONDS)


if __name__ == "__main__":
    _main(*json.loads(sys.argv[1]))
