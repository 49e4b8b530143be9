# A trial from covariates to result. Each step runs only when its inputs have changed.
MDESIGN ?= mdesign
COVARIATES ?= states50.csv
CONFIG ?= design.yaml
OUTCOMES ?= states50_outcome.csv
OUTCOME ?= y
STATISTIC ?= adjusted
STUDY ?= study
# For a real trial, announce in advance a public number that nobody can know yet.
SEED ?= example lottery 4 8 15 16 23 42

.PHONY: all design assign verify
.PRECIOUS: $(STUDY)/design.json $(STUDY)/assignment.csv

all: $(STUDY)/test.json
design: $(STUDY)/design.json
assign: $(STUDY)/assignment.csv

# Once there is a draw the design is final, whatever happens to its inputs or their dates.
$(STUDY)/design.json: $(if $(wildcard $(STUDY)/assignment.json),,$(COVARIATES) $(CONFIG))
	$(MDESIGN) design $(COVARIATES) --config $(CONFIG) --out $(STUDY)

$(STUDY)/assignment.csv: | $(STUDY)/design.json
	$(MDESIGN) assign $(STUDY) --seed "$(SEED)"

$(STUDY)/test.json: $(STUDY)/assignment.csv $(OUTCOMES)
	$(MDESIGN) test $(STUDY) $(OUTCOMES) --outcome $(OUTCOME) --statistic $(STATISTIC)

verify:
	$(MDESIGN) verify $(STUDY)
