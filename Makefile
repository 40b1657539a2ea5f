PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# The tests start hundreds of processes, and each would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

# Checks the files that import a module which differs between systems, against the standard library alone.
DIFFERING = os|sys|signal|select|selectors|socket|subprocess|time|errno|multiprocessing|ctypes|asyncio|termios|tty|pty|fcntl|resource|msvcrt
OTHER_SYSTEM = $(BIN)/mypy --config-file= --cache-dir=/dev/null --no-site-packages --ignore-missing-imports --follow-imports=skip \
	$$(grep -rlE --include='*.py' '(import|from) ($(DIFFERING))\b' sequencer devices reports)

.PHONY: demo test lint bench

demo: $(VENV)/.run
	$(BIN)/sequencer simulate hybrid-module

# Many tests spend their time waiting for emulators, so there are more workers than cores.
test: $(VENV)/.dev
	$(BIN)/pytest -q -n 6 --dist loadfile --no-loadscope-reorder

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(OTHER_SYSTEM) --platform win32
	$(OTHER_SYSTEM) --platform darwin
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

# uv installs these 150 packages in a tenth of pip's time.
$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python -e '.[$*]'
	touch $@
