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
SIDE_BY_SIDE = $(MAKE) --no-print-directory --keep-going --jobs=2
# Prints a command with its output once it ends, so that what runs beside it cannot cut in.
IN_ONE_PIECE := sh -c 'said=$$("$$@" 2>&1); code=$$?; printf "\n%s\n%s\n" "$$*" "$$said"; exit $$code' sh
# With it, each of the hundreds of processes that the tests start would compile all its imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo web install setup quick test lint contracts bench campaign adversary mutants
.PHONY: quick-tests quick-lint main-tests other-tests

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

quick: setup
	@$(SIDE_BY_SIDE) quick-tests quick-lint

test: setup
	@tools/system-packages
	@$(SIDE_BY_SIDE) main-tests other-tests

lint: setup
	@$(MAKE) --no-print-directory quick-lint
	$(BIN)/python -m tools.compile --check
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

# The parts of `quick`, `test` and `lint`, which have run `setup` first.
quick-tests:
	$(PYTEST) -n 2 --dist worksteal -q --quick

quick-lint:
	@$(IN_ONE_PIECE) $(BIN)/ruff check .
	@$(IN_ONE_PIECE) $(BIN)/ruff format --check .
	@$(IN_ONE_PIECE) $(BIN)/mypy
	@$(IN_ONE_PIECE) $(BIN)/lint-imports
	@$(IN_ONE_PIECE) $(FORGE_DIR)forge fmt --check
	@$(IN_ONE_PIECE) $(FORGE_DIR)forge lint --deny notes contracts

main-tests:
	$(PYTEST) -n 4 --dist worksteal -q $(addprefix --ignore=tests/,$(PURE))

other-tests:
	@$(IN_ONE_PIECE) $(PYTEST) -q $(addprefix tests/,$(PURE)) $(addprefix --cov=vickrey_chain/,$(PURE_CODE)) --cov-fail-under=100
	@$(IN_ONE_PIECE) $(BIN)/ape test -q tests/with_ape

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
