# A plan with interim looks.
outcome: pancreatitis
statistic: adjusted
# The example's file also lists patients who were never enrolled.
extra_ids: drop
analyses:
  primary:
    spending: pocock
    information: 670
    futility: 0.1
  as a ratio:
    measure: risk-ratio
