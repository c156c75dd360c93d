"""Cuts a long record into the parts that `publishRecordPart` takes."""

from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

from vickrey_chain.crypto.hashing import ZERO_HASH, digest
from vickrey_chain.escrow.tally.protocol.messages import Frame

FRAMES_IN_A_PART = 512


class Part(NamedTuple):
    earlier: bytes
    """The running hash of the frames before it."""
    frames: bytes


def running_hashes(frames: Iterable[bytes]) -> list[bytes]:
    """A transcript's hash before its first frame, and after each."""
    return list(accumulate(frames, digest, initial=ZERO_HASH))


def parts_of(record: bytes) -> list[Part]:
    """In the order of publication, which is from the record's end."""
    frames = [bytes(frame) for frame in Frame.decode_all(record)]
    running = running_hashes(frames)
    ends = range(len(frames), 0, -FRAMES_IN_A_PART)
    spans = ((max(end - FRAMES_IN_A_PART, 0), end) for end in ends)
    return [Part(running[start], b"".join(frames[start:end])) for start, end in spans]
