PYTHON ?= python3
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin
export PATH := $(BIN):$(PATH)
export VIRTUAL_ENV := $(CURDIR)/$(VENV)
export PYO3_PYTHON := $(BIN)/python

NATIVE_SOURCES := Cargo.toml Cargo.lock \
	$(shell find rust_core proto -name target -prune -o \( -name '*.rs' -o -name '*.toml' -o -name '*.proto' \) -print)

# Not `maturin develop`, which would look on PyPI for the extra that another extra names.
DEVELOP = @echo "Building the Rust core. The first time takes a few minutes." \
	&& $(BIN)/python -m pip install --quiet --no-build-isolation --editable

.PHONY: help run test test-quick test-floors test-install lint format bench fuzz clean

help: ## List the targets
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | expand -t 18

include clients/clients.mk

run: $(VENV)/.built ## Stream example auctions through a real server and draw them
	@$(BIN)/python examples/demo.py

test: $(VENV)/.test $(VENV)/.built ## Run the Rust and Python tests
	cargo test --locked --workspace --exclude doublewide-bindings
	$(BIN)/pytest

test-quick: $(VENV)/.test $(VENV)/.built ## Run the quick Python tests, in a minute or two
	$(BIN)/pytest -m 'not slow'

test-floors: $(VENV)/.built ## Run the tests that depend on libraries' versions, at the lowest allowed
	$(BIN)/python tests/check_floors.py

test-install: $(VENV)/.built ## Install the wheel, the sdist and the git URL, and run each
	$(BIN)/python tests/check_install.py

lint: $(VENV)/.lint $(VENV)/.test $(VENV)/.built ## Run the linters, type checks and format checks
	cargo fmt --all --check
	rustfmt --check --edition 2024 rust_core/wire/fuzz/fuzz_targets/*.rs
	cargo clippy --locked --workspace --all-targets -- -D warnings
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest doublewide._native
	$(BIN)/buf lint proto
	$(BIN)/buf format --diff --exit-code proto

format: $(VENV)/.lint ## Format the Rust, Python and proto sources
	cargo fmt --all
	rustfmt --edition 2024 rust_core/wire/fuzz/fuzz_targets/*.rs
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format .
	$(BIN)/buf format --write proto

bench: $(VENV)/.test $(VENV)/.built ## Measure everything side by side (ARGS=--help for options)
	$(BIN)/python -m benchmarks $(ARGS)

fuzz: $(VENV)/.built ## Fuzz decoding and validation (needs nightly Rust and cargo-fuzz)
	PYTHONPATH=. $(BIN)/python rust_core/wire/fuzz/seed.py
	cd rust_core/wire && cargo +nightly fuzz run request -- -max_total_time=$(or $(FUZZ_SECONDS),120)

clean: ## Remove the environment and all that was built
	rm -rf $(VENV) target dist python/doublewide/_native*.so

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "doublewide needs Python 3.11 or later: set PYTHON=")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet 'pip>=25.1'
	@touch $@

$(VENV)/.built: $(VENV)/.created pyproject.toml $(NATIVE_SOURCES)
	$(BIN)/python -m pip install --quiet --group build
	$(DEVELOP) .
	@touch $@

$(VENV)/.test: $(VENV)/.created pyproject.toml
	$(BIN)/python -m pip install --quiet --group build --group test
	$(DEVELOP) '.[replay,dask]'
	@touch $@ $(VENV)/.built

$(VENV)/.lint: $(VENV)/.created pyproject.toml
	$(BIN)/python -m pip install --quiet --group lint
	@touch $@
