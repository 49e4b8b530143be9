# What make.py stores and pins with release 1.4.0: what is new in it. Every unit and outcome is simulated.

two-arms:
  baseline: {units: 90}
  design: {kernel: auto, covariates: "age,before", effort: 0.02, max_prob: 0.005}
  visits: true
  requests:
    - y statistic=adjusted
    - y statistic=adjusted adjust=age,before,sex,site
    - y_gaps statistic=adjusted missing=drop sensitivity=true
    - y statistic=adjusted margin=0.3 better=higher
    - y statistic=adjusted received=took
    - y statistic=adjusted measure=mean-ratio
    - cured statistic=adjusted
    - y table=visits visit=week at=12 statistic=adjusted

wide:
  baseline: {units: 24, extra_columns: 6}
  design: {kernel: auto, effort: 0.02}
  requests:
    - y statistic=adjusted
    - y statistic=adjusted adjust=before,age

four-arms:
  baseline: {units: 24}
  design: {arms: "usual,low,mid,high", covariates: before, effort: 0.02}
  requests:
    - y statistic=adjusted
    - y statistic=adjusted spreads=alike
    - y statistic=adjusted spreads=alike comparisons=all interval=false

clusters:
  baseline: {units: 16, people: [5, 25]}
  design: {cluster: id, covariates: before, kernel: auto, effort: 0.02}
  requests:
    - y statistic=adjusted
    - y statistic=adjusted weights=size
    - cured statistic=adjusted
    - cured

fixtures/format5-pooled: {requests: [blind=false]}
fixtures/format5-office: {requests: [y statistic=adjusted]}
