PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
MDESIGN := $(BIN)/mdesign

.PHONY: demo study test test-slow test-windows lint docs calibration bench clean
.DELETE_ON_ERROR:

demo: $(READY)
	rm -rf out/demo
	$(MDESIGN) size --effect-size 0.6 --r-squared 0.5
	$(MDESIGN) design sample_data/states50.csv --kernel auto --out out/demo/states
	$(MDESIGN) assign out/demo/states --seed "demo lottery 4 8 15 16 23 42"
	$(MDESIGN) test out/demo/states sample_data/states50_outcome.csv --outcome y --statistic adjusted
	$(MDESIGN) verify out/demo/states
	$(MDESIGN) design sample_data/states21.csv --config configs/paper-scip.yaml --out out/demo/scip
	$(MDESIGN) compare sample_data/states50.csv --kernel auto --out out/demo/comparison

# The Makefile that `mdesign example` ships, run on sample_data/.
study: $(READY)
	@$(MAKE) --no-print-directory -f mdesign/example/Makefile MDESIGN=$(MDESIGN) STUDY=out/study \
		COVARIATES=sample_data/states50.csv OUTCOMES=sample_data/states50_outcome.csv \
		CONFIG=mdesign/example/design.yaml

# Idle BLAS threads spin, and would take the other worker's core.
test: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal -m "not slow"

test-slow: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal -m slow

# Under Wine, with Python for Windows, which is set up in WINDOWS_DIR at the first run. The script says what it needs.
WINDOWS_DIR ?= .windows
WINDOWS_TESTS ?= tests/windows tests/study/test_open_files.py tests/study/test_disk.py tests/study/test_study.py \
	tests/study/test_designing_again.py tests/cli/test_docs.py::test_the_readme_runs_as_shown_with_no_warning
test-windows:
	WINDOWS_DIR="$(WINDOWS_DIR)" PYTHON="$(PYTHON)" tests/windows/under_wine.sh -m pytest -q $(WINDOWS_TESTS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(READY)
	$(BIN)/python docs/generate.py

calibration: $(READY)
	PYTHONPATH=benchmarks $(BIN)/python -m calibration

# DATA may name a folder with the real data sets that cannot ship here.
bench: $(READY)
	$(BIN)/python benchmarks/run.py $(if $(DATA),--data $(DATA))

# Leaves out/study, which may hold a draw.
clean:
	rm -rf .venv build dist out/demo

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
