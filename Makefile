# Needs Python 3.11 to 3.13. All but `demo`, `web` and `install` also need Node.js 20 or later.
PYTHON ?= python3
UV := .tools/bin/uv
BIN := .venv/bin
# npm's wrappers hide exit codes, so the native forge is called, and put on the PATH for Slither.
FORGE_DIR = $(dir $(abspath $(firstword $(wildcard node_modules/@foundry-rs/forge-*/bin/forge))))
PYTEST := $(BIN)/pytest -p no:ape_test
# The cryptography and the protocols. Their own tests must take every branch.
PURE := crypto ring seat tally
PURE_CODE := crypto escrow/ring/protocol escrow/seat escrow/tally/protocol

.PHONY: demo web install setup test lint contracts bench campaign adversary mutants

demo: install
	@$(BIN)/vickrey demo

web: install
	@$(BIN)/vickrey web --demo --port 0

install: $(UV)
	@$(UV) sync --quiet --locked --no-dev --inexact

setup: $(UV) node_modules/.installed tests/hardhat3/node_modules/.installed
	@$(UV) sync --quiet --locked
	@$(BIN)/python -m tools.point_ape_at_solc
	@rm -rf contracts/.cache # what Ape can leave there hides our contracts from its next run

test: setup
	@tools/system-packages
	$(PYTEST) -n 2 -q $(addprefix tests/,$(PURE)) $(addprefix --cov=vickrey_chain/,$(PURE_CODE)) --cov-fail-under=100
	$(PYTEST) -n 4 --dist worksteal -q $(addprefix --ignore=tests/,$(PURE))
	$(BIN)/ape test -q tests/with_ape

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m tools.compile --check
	$(FORGE_DIR)forge fmt --check
	$(FORGE_DIR)forge lint --deny notes contracts
	PATH="$(FORGE_DIR):$$PATH" $(BIN)/slither .

contracts: setup
	$(BIN)/python -m tools.compile

bench: setup
	$(BIN)/python -m benchmarks

campaign: setup
	$(BIN)/python -m tests.campaign --runs 200

adversary: setup
	$(BIN)/python -m tests.agent.adversary --runs 20

mutants: setup
	$(BIN)/python -m tools.break_checks
	$(BIN)/python -m tools.break_guards

$(UV):
	@echo "Installing uv into .tools, and then the locked dependencies into .venv"
	@$(PYTHON) -m venv .tools
	@.tools/bin/pip install --quiet --disable-pip-version-check uv==0.13.15

node_modules/.installed: package-lock.json
	npm ci --no-audit --no-fund --ignore-scripts
	@touch $@

# First a newer Node.js, and then Hardhat 3 under it: on Node.js 20, npm skips Hardhat's native EVM.
tests/hardhat3/node_modules/.installed: tests/hardhat3/package-lock.json
	cd tests/hardhat3 && npm ci --no-audit --no-fund --ignore-scripts --omit=dev
	cd tests/hardhat3 && npm run --silent install-hardhat
	@touch $@
