PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
STAGE := build/stage

.PHONY: demo test test-long lint bench schemas setup

demo: $(READY)
	$(BIN)/rig run production --sim

# Many tests wait on real deadlines, so three workers pay even on two cores.
test: setup
	$(BIN)/pytest -n 3 --dist worksteal -q -rs -m "not long"

test-long: setup
	$(BIN)/pytest -n 3 --dist worksteal -q -rs -m long

# Without Allure, the tests of the report page skip and say so.
setup: $(READY)
	$(BIN)/python -m compileall -q rig fixtures testplans
	-$(BIN)/python -c "from rig.reporting.page import install_allure; install_allure()"

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) --editable ".[dev]"
	touch $@

# mypy and import-linter cannot follow the wheel's folder mapping, so they get one staged package.
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf $(STAGE) && mkdir -p $(STAGE) && cp -R rig $(STAGE)/ && cp -R fixtures testplans $(STAGE)/rig/
	cd $(STAGE) && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../mypy rig
	cd $(STAGE) && PYTHONPATH=. ../../$(BIN)/lint-imports --no-cache ../../pyproject.toml

bench: setup
	$(BIN)/python -m pip install --quiet --editable ".[dev,bench]"
	$(BIN)/python -m benchmarks $(ONLY)

schemas: $(READY)
	for name in run calibration observations figures bench plan profile; do \
		$(BIN)/rig schema $$name > docs/schemas/$$name.schema.json; done
