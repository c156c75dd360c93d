"""Removes each check of the tally verifier in turn, and lists the removals that no test notices.

`python -m tools.break_checks` works in a temporary copy, and fails if any removal survives. With
words as arguments, it tries only the removals whose names have one of them: `range_proof
short_proof` tries those of the short proof. `--list` names the removals and runs nothing.

A refusal counts as covered when any test fails without it. An equation, or a part of a proof's
context, counts only when a cheat then gets through: any change to those would fail a pinned vector.
"""

import argparse
import ast
import multiprocessing
import os
import re
import shutil
import signal
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = "vickrey_chain"
TIME_LIMIT = 600
SLOW_IMPORTS = ("eth_account", "eth_tester", "hypothesis.strategies", "web3")

CHEAT_TESTS = (
    "tests/crypto/test_forgeries.py",
    "tests/tally/test_entry_cheats.py",
    "tests/tally/test_cheats.py",
    "tests/tally/test_relay_cheats.py",
)
# The short proof has tests of its own, with its cheats first. No other test would notice.
OWN_TESTS = {
    "crypto/range_proof.py": ("tests/crypto/test_range_proof.py",),
    "escrow/tally/protocol/short_proof/envelope.py": ("tests/tally/test_piece_envelope.py",),
    "escrow/tally/protocol/short_proof/": (
        "tests/tally/test_piece_cheats.py",
        "tests/tally/test_short_proof.py",
    ),
}
RELATIONS = ("escrow/tally/protocol/relations.py", "escrow/tally/protocol/short_proof/relations.py")
GOT_THROUGH = re.compile(r"DID NOT RAISE|the cheat got through")

# Each file with refusals, and the test that is likeliest to notice: it runs first, to save time.
REFUSING = {
    "crypto/group.py": "tests/crypto/test_group.py",
    "crypto/range_proof.py": "tests/crypto/test_range_proof.py",
    "crypto/secp256k1.py": "tests/crypto/test_group.py",
    "crypto/sigma.py": "tests/crypto/test_sigma.py",
    "crypto/signing.py": "tests/crypto/test_signing.py",
    "escrow/seat/entry.py": "tests/seat/test_entry.py",
    "escrow/tally/protocol/envelope.py": "tests/tally/test_inbox.py",
    "escrow/tally/protocol/epoch.py": "tests/tally/test_relay_cheats.py",
    "escrow/tally/protocol/messages.py": "tests/tally/test_parsers.py",
    "escrow/tally/protocol/short_proof/claim.py": "tests/tally/test_piece_cheats.py",
    "escrow/tally/protocol/short_proof/envelope.py": "tests/tally/test_piece_envelope.py",
    "escrow/tally/protocol/short_proof/history.py": "tests/tally/test_short_proof.py",
    "escrow/tally/protocol/short_proof/piece.py": "tests/tally/test_piece_cheats.py",
    "escrow/tally/protocol/short_proof/prover.py": "tests/tally/test_short_proof.py",
    "escrow/tally/protocol/short_proof/verifier.py": "tests/tally/test_piece_cheats.py",
    "escrow/tally/protocol/journalled_prover.py": "tests/tally/test_journalled_prover.py",
    "escrow/tally/protocol/state.py": "tests/tally/test_units.py",
    "escrow/tally/protocol/verifier.py": "tests/tally/test_cheats.py",
}

# Checks that are not a statement of their own: the text, and what stands in for it.
CONDITIONS = {
    "crypto/range_proof.py": [
        # We know of no forgery without these, which the argument for soundness still needs.
        ("width.to_bytes(1), ", ""),
        ("encode_scalars(tau, mu, product)", "encode_scalars(mu, product)"),
        ("encode_scalars(tau, mu, product)", "encode_scalars(tau, product)"),
        ("encode_scalars(tau, mu, product)", "encode_scalars(tau, mu)"),
    ],
    "crypto/sigma.py": [("== proof.challenge", "is not None")],
    "crypto/signing.py": [
        ("key is not IDENTITY and ", ""),
        (" and address_of(key) == self.address", ""),
        ("key == self._key", "self._key is not None"),
    ],
    "escrow/seat/entry.py": [
        ("== self.seed_hash", "is not None"),
        ('tag("seed"), bidder, ', 'tag("seed"), '),
    ],
    "escrow/tally/protocol/envelope.py": [
        ("slot.epoch in self._epochs and ", ""),
        ("0 <= slot.attempt", "slot.attempt"),
        ("self._attempt <= 1", "self._attempt"),
        (" if self._wants(slot)}", "}"),
    ],
    "escrow/tally/protocol/epoch.py": [
        (" and not self.step.waiting", ""),
    ],
    "escrow/tally/protocol/short_proof/envelope.py": [
        (" if each != self._settled]", "]"),
        ("del held[stale]", "pass"),
        ("for seat in settled.active if", "for seat in range(len(self._held)) if"),
    ],
    "escrow/tally/protocol/short_proof/history.py": [("own=seat != checked", "own=True")],
    "escrow/tally/protocol/short_proof/verifier.py": [(" if played[seat] != settled[seat]", "")],
    "escrow/tally/protocol/journalled_prover.py": [("*notes, (key, context", "(key, context")],
}

# Checks of which, as of an equation, only a cheat that gets through shows the need.
VERDICTS = {
    "crypto/range_proof.py": [
        ("in _equations(statement, proof):", "in _equations(statement, proof)[:1]:"),
        ("in _equations(statement, proof):", "in _equations(statement, proof)[1:]:"),
        ("weight = CURVE.random_scalar()", "weight = len(equation)"),
        ("weight = CURVE.random_scalar()", "weight = hash(proof)"),
    ],
    "escrow/tally/protocol/short_proof/claim.py": [
        ("Standing.ABOVE: (1, 1)", "Standing.ABOVE: (1, 0)"),
        ("Standing.BELOW: (-1, 1)", "Standing.BELOW: (-1, 0)"),
        ("Standing.NOT_ABOVE: (-1, 0)", "Standing.NOT_ABOVE: (-1, -1)"),
        (
            "CURVE.sum([self.params.members[seat].key for seat in self.remaining])",
            "self.settled.joint_key",
        ),
    ],
    "escrow/tally/protocol/short_proof/verifier.py": [
        ("in range_proof.failures(ranges)", "in ()"),
        ("== IDENTITY", "is None"),
        *(
            ("context, relation, proof):", f"context, relation, proof) and round_ != {number}:")
            for number in (3, 8, 4, 5)
        ),
    ],
}

# The parts of what a proof or a signature is bound to, likewise.
CONTEXT_PARTS = {
    "crypto/range_proof.py": [
        ("digest(_TAG, ", "digest("),
        ("bytes(commitment), context)", "context)"),
        ("bytes(commitment), context)", "bytes(commitment))"),
        ("digest(self._running, *sent)", "digest(*sent)"),
        ("bytes(bits), bytes(masks)", "bytes(masks)"),
        ("bytes(bits), bytes(masks)", "bytes(bits)"),
        ("bytes(linear), bytes(quadratic)", "bytes(quadratic)"),
        ("bytes(linear), bytes(quadratic)", "bytes(linear)"),
        ("bytes(left), bytes(right)", "bytes(right)"),
        ("bytes(left), bytes(right)", "bytes(left)"),
    ],
    "crypto/sigma.py": [
        ("digest(_TAG, context)", "digest(context)"),
        ("digest(_TAG, context)", "digest(_TAG)"),
        ("running + bytes(commitment)", "bytes(commitment)"),
        (" + bytes(commitment)", ""),
        (" + bytes(target)", ""),
        ("index.to_bytes(2) + ", ""),
        (" + bytes(base)", ""),
    ],
    "escrow/seat/entry.py": [
        ('tag("entry"), ', ""),
        ("bytes(place), ", ""),
        ("member.bidder, _statement", "_statement"),
        (", _statement(member, sealed))", ")"),
    ],
    "escrow/tally/protocol/envelope.py": [("bytes(params.place)", 'b""')],
    "escrow/tally/protocol/short_proof/claim.py": [
        ("_TAG + ", ""),
        ("self.settled.digest(self.params) + ", ""),
        ("[self.params.bits, self.params.units]", "[self.params.units]"),
        ("[self.params.bits, self.params.units]", "[self.params.bits]"),
        (" + bytes(self.standings)", ""),
        (", seat.to_bytes(1))", ")"),
    ],
    "escrow/tally/protocol/short_proof/envelope.py": [("bytes(params.place), ", "")],
    "escrow/tally/protocol/short_proof/piece.py": [
        ("claim.context(seat), _body(digit)", "_body(digit)"),
        ("claim.context(seat), _body(digit)", "claim.context(seat)"),
    ],
    "escrow/tally/protocol/state.py": [
        ("names + ", ""),
        ("self.place.chain_id.to_bytes(32) + ", ""),
        (" + self.place.board", ""),
        ("_CHECKPOINT_TYPE + ", ""),
        ("params.place.auction, ", ""),
        ("auction, self.attempt, ", "auction, "),
        ("auction, self.attempt, self.epoch, ", "auction, self.attempt, "),
        ("auction, self.attempt, self.epoch, self.step, ", "auction, self.attempt, self.epoch, "),
        (", self.price)\n        fields", ")\n        fields"),
        (" + self.joint_key.xy", ""),
        (" + self.tallies", ""),
        (" + self.seats_hash", ""),
    ],
    "escrow/tally/protocol/verifier.py": [
        ("_TAG + ", ""),
        ("self.origin + ", ""),
        ("[self._venue, round_]", "[round_]"),
        ("[self._venue, round_]", "[self._venue]"),
        (" + digest(*self._transcripts)", ""),
        (", seat.to_bytes(1))", ")"),
    ],
    "model/place.py": [
        ("self.chain_id.to_bytes(32) + ", ""),
        (" + self.board", ""),
        (" + self.auction.to_bytes(32)", ""),
    ],
}

# The equation keeps its secrets and says nothing of them, so honest proofs still hold.
_BLANK_EQUATION = """
def {name}(*arguments, whole={name}):
    return [
        (0 * G, [(i, 0 * G) for i, _ in terms]) if n % {count} == {index} else (target, terms)
        for n, (target, terms) in enumerate(whole(*arguments))
    ]
"""


@dataclass(frozen=True)
class Removal:
    kind: str
    file: str
    what: str
    source: str

    def __str__(self) -> str:
        return f"{self.kind}, {self.file}: {self.what}"


def removals(package: Path) -> Iterator[Removal]:
    for file in REFUSING:
        yield from _refusals(file, (package / file).read_text())
    for file in RELATIONS:
        yield from _equations(file, (package / file).read_text())
    for kind, params in (
        ("refusal", CONDITIONS),
        ("verdict", VERDICTS),
        ("context", CONTEXT_PARTS),
    ):
        for file, edits in params.items():
            source = (package / file).read_text()
            for old, new in edits:
                if old not in source:
                    raise SystemExit(f"{file} no longer has {old!r}: update this script")
                yield Removal(kind, file, f"{old!r} to {new!r}", source.replace(old, new))


def _refusals(file: str, source: str) -> Iterator[Removal]:
    """Each way into a refusal: an `except`, or a condition, or one side of its `or`."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if not isinstance(node, ast.If | ast.ExceptHandler) or not _refuses(node.body[-1]):
            continue
        if isinstance(node, ast.ExceptHandler):
            cuts: list[tuple[ast.expr | ast.stmt, str]] = [(node.body[-1], "pass")]
        elif isinstance(node.test, ast.BoolOp) and isinstance(node.test.op, ast.Or):
            cuts = [(side, "False") for side in node.test.values]
        else:
            cuts = [(node.test, "False")]
        for cut, stand_in in cuts:
            what = f"line {cut.lineno}, {ast.unparse(cut)[:70]}"
            yield Removal("refusal", file, what, _splice(source, cut, stand_in))


def _refuses(statement: ast.stmt) -> bool:
    gives_up = ast.unparse(statement) in ("return None", "return False", "continue")
    return gives_up or isinstance(statement, ast.Raise)


def _splice(source: str, node: ast.expr | ast.stmt, text: str) -> str:
    lines = source.encode().splitlines(keepends=True)  # columns count bytes
    last = (node.end_lineno or node.lineno) - 1
    before = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
    after = lines[last][node.end_col_offset :] + b"".join(lines[last + 1 :])
    return before.decode() + text + after.decode()


def _equations(file: str, source: str) -> Iterator[Removal]:
    functions = {f.name: f for f in ast.parse(source).body if isinstance(f, ast.FunctionDef)}

    def count(name: str) -> int:
        total = 0
        for node in ast.walk(functions[name]):
            match node:
                case ast.Tuple(elts=[_, ast.List()]):
                    total += 1
                case ast.Call(func=ast.Name(id=called)) if called in functions:
                    total += count(called)
        return total

    for name in functions:
        for index in range(0 if name.startswith("_") else count(name)):
            blanked = source + _BLANK_EQUATION.format(name=name, count=count(name), index=index)
            yield Removal("equation", file, f"{name}, number {index + 1}", blanked)


def _run_tests(copy: Path, tests: Sequence[str]) -> tuple[int | None, str]:
    """The exit code and the output. A fork saves importing the libraries for each removal."""
    for name in SLOW_IMPORTS:
        import_module(name)
    log = copy / "pytest.log"
    run = multiprocessing.get_context("fork").Process(target=_pytest, args=(copy, tests, log))
    run.start()
    run.join(TIME_LIMIT)
    if run.is_alive():
        run.kill()
        raise SystemExit(f"{' '.join(tests)} took more than {TIME_LIMIT} seconds")
    return run.exitcode, log.read_text()


def _pytest(copy: Path, tests: Sequence[str], log: Path) -> None:
    os.chdir(copy)
    sys.path.insert(0, str(copy))
    # A cached module would hide a removal that leaves a file's size and second unchanged.
    sys.dont_write_bytecode = True
    with log.open("w") as output:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(output.fileno(), stream.fileno())
    options = ["-xq", "--tb=line", "-p", "no:ape_test", "-p", "no:cacheprovider"]
    sys.exit(int(pytest.main([*options, *tests])))


def _all_tests(copy: Path) -> list[str]:
    folders = ("crypto", "seat", "tally")
    files = [file for name in folders for file in (copy / "tests" / name).glob("test_*.py")]
    return sorted(file.relative_to(copy).as_posix() for file in files)


def _batches(copy: Path, removal: Removal) -> list[list[str]]:
    """The tests that could notice, with the likeliest first."""
    own = next((tests for name, tests in OWN_TESTS.items() if removal.file.startswith(name)), ())
    if removal.kind != "refusal":
        return [list(own[:1] or CHEAT_TESTS)]
    likeliest = REFUSING[removal.file]
    others = [test for test in own or _all_tests(copy) if test != likeliest]
    return [[likeliest], others] if others else [[likeliest]]


def _notices(copy: Path, removal: Removal) -> str | None:
    """The test that fails without the check, if one does."""
    for batch in _batches(copy, removal):
        code, output = _run_tests(copy, batch)
        if code == -signal.SIGABRT and removal.kind == "refusal":
            return "libsecp256k1 aborted the tests"
        failed = re.search(r"^FAILED (.+?)( - .*)?$", output, re.MULTILINE)
        if failed and (removal.kind == "refusal" or GOT_THROUGH.search(output)):
            return failed[1]
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="try only the removals with one of these")
    parser.add_argument("--list", action="store_true", help="only name the removals")
    arguments = parser.parse_args()
    words = arguments.words or [""]
    chosen = [r for r in removals(ROOT / PACKAGE) if any(word in str(r) for word in words)]
    if not chosen:
        raise SystemExit("No removal has any of these words. `--list` names them all.")
    if arguments.list:
        print(*chosen, sep="\n")
        return 0
    tried: Counter[str] = Counter()
    survivors = []
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in (PACKAGE, "scripts", "tests", "tools"):
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        needed = {test for each in chosen for batch in _batches(copy, each) for test in batch}
        code, output = _run_tests(copy, sorted(needed))
        if code:
            raise SystemExit(f"{output}\nThe tests fail with every check in place.")
        for removal in chosen:
            file = copy / PACKAGE / removal.file
            whole = file.read_text()
            file.write_text(removal.source)
            test = _notices(copy, removal)
            file.write_text(whole)
            print(f"{removal}\n    {test or 'SURVIVED'}", flush=True)
            tried[removal.kind] += 1
            survivors += [removal] * (test is None)
    kinds = ", ".join(f"{kind} {number}" for kind, number in tried.items())
    print(f"\nRemoved {tried.total()} checks ({kinds}). {len(survivors)} survived.")
    for removal in survivors:
        print(f"    {removal}")
    return 1 if survivors else 0


if __name__ == "__main__":
    sys.exit(main())
