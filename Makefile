PYTHON ?= python3
BIN := .venv/bin
PYTEST := -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup
# Each test process has a core of its own, and idle BLAS threads would spin on the others.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
# pip would compile on one core. Some packages hold files that are not meant to compile.
COMPILE := $(BIN)/python -W ignore -m compileall -qq -j 0 -x /tests/ .venv/lib seisdepth widgets || true

ifneq ($(wildcard reference-data),)
export SEISDEPTH_REFERENCE_DATA ?= $(CURDIR)/reference-data
endif

.PHONY: demo lab reference-data test test-lowest lint manual bench fuzz

demo: .venv/installed
	$(BIN)/seisdepth demo --out demo

lab: .venv/installed
	$(BIN)/seisdepth lab

reference-data: .venv/installed
	$(BIN)/seisdepth examples --reference-data --out reference-data

test: .venv/installed-dev
	$(ONE_THREAD) $(BIN)/python $(PYTEST)

test-lowest: .venv-lowest/installed
	$(ONE_THREAD) .venv-lowest/bin/python $(PYTEST)

manual: .venv/installed-dev
	$(BIN)/mkdocs build --strict

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

fuzz: .venv/installed-dev
	$(BIN)/python tests/fuzz.py $(FUZZ)

bench: .venv/installed-dev .venv-peers/installed
	for script in benchmarks/[a-z]*.py; do \
		SEISDEPTH_PEERS=$${SEISDEPTH_PEERS:-.venv-peers/bin/python} $(BIN)/python $$script || exit; \
	done

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[examples]'
	$(COMPILE)
	touch $@

.venv/installed-dev: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	$(COMPILE)
	touch $@ .venv/installed

# Every lower bound in pyproject.toml becomes the exact version.
.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	grep -oE '"[a-z0-9-]+>=[0-9.]+"' $< | sed 's/"//g; s/>=/==/' > .venv-lowest/lowest.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/lowest.txt --editable '.[dev]'
	touch $@

.venv-peers/installed: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --requirement $<
	touch $@
