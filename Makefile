# `make help` lists the targets. Each sets up .venv first if it is missing.

PYTHON ?= python3
VENV ?= .venv
RUNS ?= runs
FORMAT ?= png
RUN_OPTIONS ?=

BIN := $(VENV)/bin
LANGCOMP := $(BIN)/langcomp
FIGURES := fig1 fig2 fig3 fig4 fig5 fig6
SIZE := $(if $(filter-out 0,$(QUICK)),-quick)
LABEL := $(if $(SIZE),--label "QUICK: a small trial version")
DRAWING := $(wildcard $(patsubst %,langcomp/%/*.py,plots plots/kinds paper results real_data) langcomp/real_data/data/*.csv)
CLAIMS := base lattice-jump network-jump non-equilibrium takeovers network-transition original mutation-factor thresholds agreement
RUN = $(LANGCOMP) run --no-slurm --set-aside $(RUN_OPTIONS)

.PHONY: help install figures $(FIGURES) claims verify fit test lint wrong-kernels bench
.PRECIOUS: $(RUNS)/%.h5
.NOTPARALLEL: # each run uses all cores already

help:
	@echo "make install        set up $(VENV) with the langcomp command"
	@echo "make fig1 ... fig6  one figure at the paper's size, in $(RUNS)/ (FORMAT=png, pdf or svg)"
	@echo "make figures        all six; QUICK=1 makes any of them small"
	@echo "make claims         the runs for the paper's claims that have no figure"
	@echo "make verify         all runs, then each claim beside its measured value"
	@echo "make fit            fit the three models to real languages and families, and compare them"
	@echo "make test           the tests; SLOW=1 adds the slowest. make lint runs ruff, mypy and the check of imports"
	@echo "make wrong-kernels  check that the statistical tests catch broken kernels"
	@echo "make bench          speed and memory, also against commit BASE; PAPER=paper.tex adds the Fortran"

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("langcomp needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@

figures: $(FIGURES)

$(FIGURES): %: $(RUNS)/%$(SIZE).$(FORMAT)

$(RUNS)/fig1$(SIZE).$(FORMAT): $(DRAWING) | install
	$(LANGCOMP) plot fig1 -o $@ $(LABEL)

$(RUNS)/%$(SIZE).$(FORMAT): $(RUNS)/%$(SIZE).h5 $(DRAWING) | install
	$(LANGCOMP) plot $* $< -o $@ $(LABEL)

# After an edit to a config, the runs that it still asks for are reused and the rest are set aside.
$(RUNS)/%.h5: configs/%.yaml | install
	$(RUN) $< -o $@
	@touch $@

# Fig. 6 is measured on the lattices of Fig. 4, so it copies whichever of those runs exist.
$(RUNS)/fig6$(SIZE).h5: RUN += --reuse $(RUNS)/fig4$(SIZE).h5

claims: $(CLAIMS:%=$(RUNS)/%.h5)

verify: $(patsubst %,$(RUNS)/%$(SIZE).h5,$(filter-out fig1,$(FIGURES))) $(if $(SIZE),,$(CLAIMS:%=$(RUNS)/%.h5))
	@$(LANGCOMP) verify $^

fit: FIT = $(LANGCOMP) fit --to both $(RUN_OPTIONS)
fit: | install
	$(FIT) configs/fit-viviane.yaml --rounds 5 -o $(RUNS)/fit-viviane
	$(FIT) configs/fit-schulze.yaml --rounds 1 -o $(RUNS)/fit-schulze
	$(FIT) configs/fit-branching.yaml --rounds 6 -o $(RUNS)/fit-branching
	$(LANGCOMP) plot comparison $(patsubst %,$(RUNS)/fit-%-best.h5,viviane schulze branching) -o $(RUNS)/fit.$(FORMAT)

# Many tests mostly wait for other processes, so three workers suit even two cores.
test: $(VENV)/.installed-test
	$(BIN)/python -m pytest --numprocesses 3 --dist loadfile $(if $(filter-out 0,$(SLOW)),,-m "not slow")

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

wrong-kernels: $(VENV)/.installed-test
	$(BIN)/python tests/wrong_kernels.py

bench: | install
	$(BIN)/python benchmarks/bench.py $(if $(PAPER),--paper "$(PAPER)") $(if $(BASE),--base $(BASE)) $(BENCH)
