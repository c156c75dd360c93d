"""The manual's unit on Ubuntu 22.04, whose systemd 249 is older than the one that verifies it."""

import re

from tools.compile import ROOT


def test_the_unit_finds_its_credentials_without_the_specifier_of_systemd_251():
    (unit,) = re.findall(r"(?ms)^```ini\n(.*?)^```", (ROOT / "docs/agent.md").read_text())
    assert "%d" not in unit
    # systemd expands a variable inside a word only if it has braces.
    used = re.findall(r"\$\{CREDENTIALS_DIRECTORY\}/(\w+)", unit)
    assert used == re.findall(r"LoadCredential=(\w+):", unit) == ["keystore", "password"]
