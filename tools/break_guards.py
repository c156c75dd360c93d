"""Breaks each guard of the contracts in turn, and lists those whose loss no test notices.

`python -m tools.break_guards` works in a temporary copy, and fails if any guard survives. With
words as arguments, it tries only the guards whose names have one of them, and with `--since` only
those that a git revision does not have.

A guard is a `require` (each side of an `&&` on its own), a `revert`, a call of a helper that
checks, or a `nonReentrant`. Compiling for each would take longer than testing, so the contracts are
compiled once, with a switch on every guard. The switch reads a library's address, and linking a
guard's number in its place breaks that guard. The tests must first pass with none broken.
"""

import argparse
import hashlib
import importlib
import inspect
import json
import multiprocessing
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pytest

from tools.compile import PACKAGED, ROOT, compile_sources, sources_in

TIME_LIMIT = 900
PROGRESS = ROOT / ".cache" / "broken-guards.json"

# Guards whose loss no transaction can show, by name, with the reason.
UNREACHABLE = {
    "RingBoard._takeAnswer: _seatOf(id, msg.sender)": "it is called for the seat's number, and "
    "`_takePost` refuses the same callers with the same error",
}

# Helpers that only check, and helpers that also give a value, with what gives it unchecked.
CHECKS = r"_require\w+|\w+\.require\w+|Offer\.validate|check\.finish|revert \w+"
STAND_INS = {
    "_accept": "Checkpoints.digest({1}.checkpoint, id)",
    "_auctionIn": "_auctions[id]",
    "_auctionOfCallingBoard": "_auctions[id]",
    "_closedAuction": "_auctions[id]",
    "_inPhase": "ESCROW.rulesInPlay(id)",
    "_onePoint": "Curve.decode({0}, 0)",
    "_seatOf": "Switch.seatOf(ESCROW, id, {1})",
    "_stepInProgress": "_steps[id]",
}
SWITCH = """// SPDX-License-Identifier: MIT
pragma solidity ^0.8.0;
import {IEscrow} from "contracts/interfaces/IEscrow.sol";
library BrokenGuard {}
library Switch {
    function off(uint160 guard) internal pure returns (bool) {
        return uint160(address(BrokenGuard)) == guard;
    }
    function seatOf(IEscrow escrow, uint256 id, address bidder) internal view returns (uint8 seat) {
        (, seat) = escrow.seatOf(id, bidder);
    }
}
"""
REENTRANCY = "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol"
SWITCHED_MODIFIER = """modifier nonReentrantUnless(bool off) {
    if (!off) _nonReentrantBefore();
    _;
    if (!off) _nonReentrantAfter();
}
"""
# The switches cost gas and bytes, so a test of those would fail for the wrong reason.
PYTEST = [
    *("-x", "-p", "no:cacheprovider", "--assert=plain", "--tb=short"),
    *("--ignore-glob=tests/contracts/test_*limits.py", "-k", "not within_the_size_limit"),
]
# By a word in a contract's path, the test files that are likeliest to notice.
LIKELIEST = {
    "ring": "ring|deadlines",
    "tally": "tally|signed|units|record|pieces",
    "Offer": "offers|penalty|units|lots|pieces",
    "lib": "bidding",
    "": "deployment|offers|bidding|assets|hostile|paying|terms|units|lots",
}


@dataclass(frozen=True)
class Guard:
    """To switch it, `before` and `after` go around its text. `OFF` stands for its switch."""

    file: str
    start: int
    end: int
    before: str
    after: str
    errors: frozenset[str]
    name: str = ""


class Source:
    """One file of Solidity. In `code`, comments and strings are blanked."""

    def __init__(self, file: str, text: str) -> None:
        self.file, self.text = file, text
        self.code = re.sub(
            r'//[^\n]*|/\*.*?\*/|(?<=")[^"\n]*(?="[),;])',
            lambda match: " " * len(match[0]),
            text,
            flags=re.DOTALL,
        )

    def guards(self, errors_of: Mapping[str, frozenset[str]]) -> list[Guard]:
        found = [*self._requires(), *self._calls(errors_of), *self._modifiers()]
        seen: Counter[str] = Counter()
        named = []
        for guard in sorted(found, key=lambda guard: guard.start):
            function = re.findall(r"function (\w+)|(constructor)\(", self.code[: guard.start])[-1]
            text = " ".join(self.text[guard.start : guard.end].split()).rstrip(";")
            name = f"{Path(self.file).stem}.{''.join(function)}: {text}"
            seen[name] += 1
            named.append(replace(guard, name=name + f" #{seen[name]}" * (seen[name] > 1)))
        return named

    def bodies(self) -> Iterator[tuple[str, str]]:
        for match in re.finditer(r"function (\w+)[^{;]*\{", self.code):
            yield match[1], self.code[match.end() : self._closing(match.end())]

    def _requires(self) -> Iterator[Guard]:
        for match in re.finditer(r"\brequire\(", self.code):
            end = self._closing(match.end())
            condition, *_ = self._split(match.end(), end, ",")
            errors = _errors_in(self.code[condition[1] : end])
            for start, stop in self._conditions(*condition):
                yield Guard(self.file, start, stop, "(OFF || ", ")", errors)

    def _conditions(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        alternatives = self._split(start, end, "||")
        if len(alternatives) > 1:
            yield start, end
        for part in alternatives if len(alternatives) > 1 else self._split(start, end, "&&"):
            if self.code[part[0]] == "(" and self._closing(part[0] + 1) == part[1] - 1:
                yield from self._conditions(part[0] + 1, part[1] - 1)
            elif len(alternatives) == 1:
                yield part

    def _calls(self, errors_of: Mapping[str, frozenset[str]]) -> Iterator[Guard]:
        for match in re.finditer(rf"(?<!function )\b({CHECKS}|{'|'.join(STAND_INS)})\(", self.code):
            start, end = match.start(), self._closing(match.end()) + 1
            errors = errors_of.get(match[1].split(".")[-1]) or _errors_in(match[0])
            is_statement = self.code[end] == ";" and self.code[:start].rstrip()[-1] in ";{})"
            if is_statement:
                yield Guard(self.file, start, end + 1, "{ if (!OFF) ", " }", errors)
            else:
                arguments = [self.text[a:b] for a, b in self._split(match.end(), end - 1, ",")]
                stand_in = STAND_INS[match[1]].format(*arguments)
                yield Guard(self.file, start, end, f"(OFF ? {stand_in} : ", ")", errors)

    def _modifiers(self) -> Iterator[Guard]:
        errors = frozenset(["ReentrancyGuardReentrantCall"])
        for match in re.finditer(r"\bnonReentrant\b", self.code):
            yield Guard(self.file, match.start(), match.end(), "", "Unless(OFF)", errors)

    def _closing(self, start: int) -> int:
        """Where the bracket closes that opened just before `start`."""
        depth = 1
        for at in range(start, len(self.code)):
            depth += (self.code[at] in "([{") - (self.code[at] in ")]}")
            if depth == 0:
                return at
        raise ValueError(f"{self.file} has an unclosed bracket")

    def _split(self, start: int, end: int, separator: str) -> list[tuple[int, int]]:
        """The spans between separators that are in no bracket, less their white space."""
        spans, at = [], start
        while at < end:
            if self.code[at] in "([{":
                at = self._closing(at + 1)
            elif self.code.startswith(separator, at):
                spans.append((start, at))
                start = at + len(separator)
            at += 1
        return [
            (b - len(self.code[a:b].lstrip()), a + len(self.code[a:b].rstrip()))
            for a, b in [*spans, (start, end)]
        ]


def _errors_in(code: str) -> frozenset[str]:
    return frozenset(re.findall(r"\b([A-Z]\w+)\(", code))


def find_guards(texts: Mapping[str, str]) -> list[Guard]:
    sources = [Source(file, text) for file, text in texts.items()]
    bodies = dict(body for source in sources for body in source.bodies())

    def errors_of(name: str) -> frozenset[str]:
        called = set(re.findall(r"\b(_\w+)\(", bodies[name])) & bodies.keys() - {name}
        return _errors_in(bodies[name]).union(*map(errors_of, called))

    errors = {name: errors_of(name) for name in bodies}
    return [guard for source in sources for guard in source.guards(errors)]


def names_at(revision: str) -> set[str]:
    """Of the guards that a git revision has."""

    def git(*arguments: str) -> str:
        return subprocess.check_output(["git", *arguments], cwd=ROOT, text=True)

    files = git("ls-tree", "-r", "--name-only", revision, "contracts").split()
    texts = {file: git("show", f"{revision}:{file}") for file in files if file.endswith(".sol")}
    return {guard.name for guard in find_guards(texts)}


def with_switches(texts: Mapping[str, str], guards: Sequence[Guard]) -> dict[str, str]:
    """Guards are numbered from 1, so that 0 breaks none."""
    insertions = []
    for number, guard in enumerate(guards, 1):
        switch, size = f"Switch.off({number})", guard.end - guard.start
        insertions.append((guard.start, 1, -size, guard.file, guard.before.replace("OFF", switch)))
        insertions.append((guard.end, 0, size, guard.file, guard.after.replace("OFF", switch)))
    switched = dict(texts)
    for at, _, _, file, text in sorted(insertions, reverse=True):
        switched[file] = switched[file][:at] + text + switched[file][at:]
    for file in {guard.file for guard in guards}:
        switched[file] += '\nimport {Switch} from "Switch.sol";\n'
    library, modifier = (ROOT / "node_modules" / REENTRANCY).read_text(), "modifier nonReentrant()"
    return switched | {
        "Switch.sol": SWITCH,
        REENTRANCY: re.sub(rf"(?=\n\s*{re.escape(modifier)})", f"\n{SWITCHED_MODIFIER}", library),
    }


def build(sources: Mapping[str, str]) -> tuple[str, dict[str, dict[str, Any]]]:
    """A fingerprint of the sources, and their code. One that does not compile stops the run."""
    fingerprint = hashlib.sha256(json.dumps(sources, sort_keys=True).encode()).hexdigest()[:16]
    file = PROGRESS.with_name(f"switched-{fingerprint}.json")
    if not file.exists():
        file.parent.mkdir(exist_ok=True)
        file.write_text(json.dumps(compile_sources(sources)))
    return fingerprint, json.loads(file.read_text())


class Watcher:
    """A pytest plugin that runs the likeliest tests first, and notes the first that fails."""

    def __init__(self, guard: Guard | None, failure: Path) -> None:
        self.guard, self.failure = guard, failure

    def pytest_collection_modifyitems(self, items: list[pytest.Function]) -> None:
        if (guard := self.guard) is None:
            return
        files = next(tests for word, tests in LIKELIEST.items() if word in guard.file)
        sources = {each: inspect.getsource(each) for each in {item.function for item in items}}

        def rank(item: pytest.Function) -> tuple[bool, ...]:
            names_the_error = any(f'"{error}"' in sources[item.function] for error in guard.errors)
            is_slow = item.path.stem in ("test_agreement", "test_fuzz")
            return is_slow, not names_the_error, not re.search(files, item.path.stem)

        items.sort(key=rank)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        # A fixture that fails, or a node that does, says nothing of the guard.
        if report.failed and report.when == "call":
            reason = next(iter(re.findall(r"^E +(.*)", report.longreprtext, re.MULTILINE)), "")
            if re.match(r"AssertionError|Failed: DID NOT RAISE|\S+\.Reverted", reason):
                self.failure.write_text(report.nodeid)


class Copy:
    """The project in a folder of its own, with the switched contracts in its package."""

    def __init__(
        self, folder: Path, code: Mapping[str, Mapping[str, Any]], tests: Sequence[str]
    ) -> None:
        self.tests = tests
        self.folder, self.code, self.log = folder, code, folder / "pytest.log"
        for name in ("contracts", "scripts", "tests", "tools", "vickrey_chain"):
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.pyc"))
        shutil.copy(ROOT / "pyproject.toml", folder)
        for name in ("node_modules", ".cache"):
            (folder / name).symlink_to(ROOT / name)
        for name in ("web3", "eth_account", "hypothesis"):
            importlib.import_module(name)  # once, for all the forks

    def judge(self, number: int, guard: Guard) -> tuple[str, str]:
        """A test has caught the guard's loss only if it fails again when it runs alone."""
        verdict, detail = self.test(number, guard)
        if verdict == "caught" and self.test(number, guard, detail)[0] != "caught":
            return "inconclusive", f"{detail} failed only once"
        return verdict, detail

    def test(self, number: int, guard: Guard | None, only: str | None = None) -> tuple[str, str]:
        """With this guard broken: "caught" and by which test, "survived", or "inconclusive"."""
        for name in PACKAGED:
            linked = re.sub(r"__\$\w{34}\$__", f"{number:040x}", self.code[name]["bytecode"])
            file = self.folder / "vickrey_chain" / "chain" / "compiled" / f"{name}.json"
            file.write_text(json.dumps({**self.code[name], "bytecode": linked}))
        failure = self.folder / "failure"
        failure.unlink(missing_ok=True)
        child = multiprocessing.get_context("fork").Process(
            target=self._run_pytest, args=([only] if only else self.tests, Watcher(guard, failure))
        )
        child.start()
        child.join(TIME_LIMIT)
        if child.is_alive() and child.pid:
            os.kill(child.pid, signal.SIGINT)  # so that it stops its node
            child.join()
        if child.exitcode == pytest.ExitCode.TESTS_FAILED and failure.exists():
            return "caught", failure.read_text()
        if child.exitcode == pytest.ExitCode.OK:
            return "survived", ""
        return "inconclusive", self.log.read_text()[-2000:]

    def _run_pytest(self, tests: Sequence[str], watcher: Watcher) -> None:
        os.chdir(self.folder)
        os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
        os.environ["CODE_SIZE_LIMIT"] = "40000"  # the switches take the tally board over the usual
        for name in [name for name in sys.modules if name.split(".")[0] == "tools"]:
            del sys.modules[name]
        sys.path.insert(0, str(self.folder))
        with self.log.open("w") as log:
            os.dup2(log.fileno(), sys.stdout.fileno())
        sys.exit(pytest.main([*tests, *PYTEST], plugins=[watcher]))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="try only the guards with one of these in a name")
    parser.add_argument("--since", metavar="REVISION", help="try only new and changed guards")
    parser.add_argument("--tests", nargs="+", default=["tests/contracts"], help="the tests to run")
    parser.add_argument("--list", action="store_true", help="name the guards, and break none")
    parser.add_argument("--resume", action="store_true", help="skip those that were caught before")
    options = parser.parse_args()

    texts = sources_in("contracts")
    guards = find_guards(texts)
    if unknown := UNREACHABLE.keys() - {guard.name for guard in guards}:
        parser.error(f"UNREACHABLE names guards that are gone: {sorted(unknown)}")
    chosen = [g for g in guards if not options.words or any(w in g.name for w in options.words)]
    if options.since:
        old = names_at(options.since)
        chosen = [guard for guard in chosen if guard.name not in old]
    if not chosen:
        parser.error("no guard is chosen")
    if options.list:
        print(*(guard.name for guard in chosen), sep="\n")
        return 0

    fingerprint, code = build(with_switches(texts, guards))
    saved = json.loads(PROGRESS.read_text()) if PROGRESS.exists() else {}
    caught: dict[str, str] = saved.get(fingerprint, {})
    verdicts = {g.name: "caught" for g in chosen if options.resume and g.name in caught}
    verdicts |= {guard.name: "unreachable" for guard in chosen if guard.name in UNREACHABLE}
    with tempfile.TemporaryDirectory(prefix="vickrey-guards-") as folder:
        copy = Copy(Path(folder), code, options.tests)
        verdict, detail = copy.test(0, None)
        if verdict != "survived":
            print(f"The tests fail with no guard broken.\n{detail}", file=sys.stderr)
            return 2
        for guard in [each for each in chosen if each.name not in verdicts]:
            verdict, detail = copy.judge(guards.index(guard) + 1, guard)
            print(f"{verdict}: {guard.name}\n    {detail}".rstrip(), flush=True)
            verdicts[guard.name] = verdict
            caught.pop(guard.name, None)
            if verdict == "caught":
                caught[guard.name] = detail
            PROGRESS.write_text(json.dumps({fingerprint: caught}, indent=1))

    totals = ", ".join(f"{count} {name}" for name, count in Counter(verdicts.values()).items())
    print(f"\n{len(chosen)} guards: {totals}")
    unnoticed = [name for name, each in verdicts.items() if each in ("survived", "inconclusive")]
    for name in unnoticed:
        print(f"{verdicts[name]}: {name}")
    return 1 if unnoticed else 0


if __name__ == "__main__":
    sys.exit(main())
