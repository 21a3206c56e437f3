# Every path is relative, so the checkout may lie in a folder with spaces in its name.
PYTHON ?= python3
UV ?= uv
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps
PYTEST := $(BIN)/python -m pytest
COMPILE := $(UV) pip compile pyproject.toml --group build --universal --python-version 3.11 \
	--quiet --no-annotate --no-emit-package pip --custom-compile-command "make lock"

.PHONY: help install demo test lint docs benchmark test-package test-container test-cluster lock
.NOTPARALLEL:

help:
	@echo "make install         create .venv from the lock file"
	@echo "make demo            simulate the built-in study and analyse it into results/"
	@echo "make test            run the tests"
	@echo "make lint            check style, types, layers, the workflow and the Dockerfile"
	@echo "make docs            build the manual as a searchable site, in site/; a broken link fails"
	@echo "make benchmark       time the decomposition and whole studies, into benchmarks/RESULTS.md"
	@echo "make test-package    run studies from a wheel, from a git URL and as a module"
	@echo "make test-container  build the image and run a study in it (root, podman, apptainer)"
	@echo "make test-cluster    run a study on a one-node SLURM (root, slurm-wlm)"
	@echo "make lock            bring requirements/ in line with pyproject.toml (uv)"

install: .venv/runtime.installed

demo: install
	$(BIN)/ride-bids demo results

test: .venv/test.installed
	$(PYTEST) --numprocesses logical --dist loadgroup

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/hadolint containers/Dockerfile

docs: .venv/dev.installed
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --nitpicky --conf-dir docs . site

benchmark: .venv/dev.installed
	$(BIN)/python -m benchmarks.speed

test-package: .venv/test.installed
	$(PYTEST) -m deployment --numprocesses 2 --dist loadgroup tests/deployment/test_package.py tests/released

test-container test-cluster: test-%: .venv/test.installed
	$(PYTEST) -m deployment tests/deployment/test_$*.py

# Pins stay as they are unless pyproject.toml rules them out. UPGRADE=--upgrade moves them all.
lock:
	$(COMPILE) --all-extras $(UPGRADE) --output-file requirements/dev.txt
	$(COMPILE) --extra test --constraint requirements/dev.txt --output-file requirements/test.txt
	$(COMPILE) --constraint requirements/dev.txt --output-file requirements/runtime.txt

.venv/created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "ride-bids needs Python 3.11 or later, and $(PYTHON) is: $$($(PYTHON) --version 2>&1)" >&2; \
		echo "Name another one, as in: make $(MAKECMDGOALS) PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv .venv
	@touch $@

# pip compiles the libraries' bytecode, but not an editable project's. Without it each job starts slowly.
.venv/runtime.installed: requirements/runtime.txt pyproject.toml .venv/created
	$(PIP) --requirement $<
	$(PIP) --no-build-isolation --editable .
	$(BIN)/python -m compileall -q ride_core
	@touch $@

.venv/test.installed .venv/dev.installed: .venv/%.installed: requirements/%.txt .venv/runtime.installed
	$(PIP) --requirement $<
	@touch $@
