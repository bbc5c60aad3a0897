# Every target sets up what it needs in .venv. Only Python 3.11+ and Rust are assumed.
PYTHON ?= python3
BIN := .venv/bin
BUILT_FROM := $(shell find rust -name '*.rs' -o -name Cargo.toml) Cargo.toml Cargo.lock pyproject.toml

# Bytecode is made when a module is first used, and kept: the tests start Python many times.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-arm lint bench docs wheel check-install
.PRECIOUS: .venv/group-%

demo: .venv/installed
	$(BIN)/censtat demo

test: .venv/installed .venv/group-test
	cargo test --release --locked --workspace
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto

# The full-size simulations behind every stated confidence and false alarm rate.
test-slow: .venv/installed .venv/group-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto -m slow

test-arm:
	scripts/test_arm.sh

lint: .venv/installed .venv/group-lint
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest censtat._core --mypy-config-file pyproject.toml --allowlist tests/stubtest-allowlist.txt
	$(BIN)/check-jsonschema --builtin-schema github-workflows .github/workflows/*.yml
	cargo fmt --check
	PYO3_PYTHON=$(abspath $(BIN)/python) cargo clippy --release --workspace --all-targets --locked -- -D warnings

bench: .venv/installed .venv/group-bench
	$(BIN)/python -m benches.compare

docs: .venv/installed .venv/group-test .venv/group-docs
	$(BIN)/python tests/published.py
	$(BIN)/python tests/manual.py
	$(BIN)/python scripts/steiner_mackay_figures.py docs/images/steiner-mackay.png
	$(BIN)/mkdocs build

# Zig links against an old C library, so that the wheel runs on any Linux since 2014.
wheel: .venv/group-wheel
	rm -rf dist
	PATH="$(abspath $(BIN)):$$PATH" maturin build --release --zig --compatibility manylinux2014 --out dist
	$(BIN)/auditwheel show dist/*.whl

check-install:
	$(PYTHON) scripts/check_install.py wheel sdist git lowest

.venv/ready:
	@echo "Making a Python environment in .venv"
	@$(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install --quiet "pip>=25.1"
	@touch $@

.venv/installed: .venv/ready $(BUILT_FROM)
	@echo "Installing NumPy, SciPy and matplotlib, and compiling the Rust core."
	@echo "The first time, this takes about two minutes on two cores and prints nothing."
	@$(BIN)/pip install --quiet --no-compile --editable .
	@touch $@

.venv/group-%: .venv/ready pyproject.toml
	@echo "Installing the $* tools"
	@$(BIN)/pip install --quiet --no-compile --group $*
	@touch $@
