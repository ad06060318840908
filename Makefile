PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: run test lint mutation setup clean

run: $(INSTALLED)
	$(BIN)/bitsim run demo --out out/demo

test: $(INSTALLED)
	$(BIN)/pytest -n auto --dist loadfile

lint: $(INSTALLED) typings/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini
	$(BIN)/lint-imports

mutation: $(INSTALLED)
	$(BIN)/python benchmarks/rtl_mutation.py

setup: $(INSTALLED)

$(INSTALLED): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[all,dev]"
	touch $@

typings/installed: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --upgrade --target typings "micropython-rp2-stubs==1.29.*"
	touch $@

clean:
	rm -rf .venv build dist out typings
