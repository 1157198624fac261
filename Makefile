# Each target makes the virtual environment that it needs. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n 2 --dist worksteal
WARD := examples/ward_contacts.csv

# The test tools are large, so only the modules that get imported are compiled, and those once.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo app test thorough lint bench clean

demo: .venv/base
	@mkdir -p out
	$(BIN)/vaxnet plan $(WARD) --people examples/ward_people.csv --disease sir --r0 2.4 \
		--group-by role -o out/plan.csv -o out/plan.json -o out/report.html
	$(BIN)/vaxnet verify $(WARD) out/plan.json
	@echo "The ward is synthetic. Open out/report.html in a browser."

app: .venv/base
	$(BIN)/vaxnet app

test: .venv/test
	$(PYTEST) -m "not thorough"

thorough: .venv/dev
	$(PYTEST) -m thorough

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/bench
	$(BIN)/python benchmarks/run.py $(SECTIONS)

clean:
	rm -rf .venv out

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	@touch $@

.venv/test .venv/dev .venv/bench: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --no-compile -e '.[$(@F)]'
	@touch $@
