"""Cuts a long record into the parts that `publishRecordPart` takes."""

from typing import NamedTuple

from vickrey_chain.crypto.hashing import ZERO_HASH, digest
from vickrey_chain.tally.messages import Frame

FRAMES_IN_A_PART = 512


class Part(NamedTuple):
    earlier: bytes
    """The running hash of the frames before it."""
    frames: bytes


def parts_of(record: bytes) -> list[Part]:
    """In the order of publication, which is from the record's end."""
    frames, running = [bytes(frame) for frame in Frame.decode_all(record)], [ZERO_HASH]
    for frame in frames:
        running.append(digest(running[-1], frame))
    ends = range(len(frames), 0, -FRAMES_IN_A_PART)
    spans = ((max(end - FRAMES_IN_A_PART, 0), end) for end in ends)
    return [Part(running[start], b"".join(frames[start:end])) for start, end in spans]
