# For sample_data/workers444.csv: earnings matter most, and a prior guess of the outcome adds to that.
scale: standardize
weights: {re74: 2, re75: 4}
kernel:
  - type: linear
  - {type: prior, column: re75, weight: 1e-7}  # in dollars, hence the small weight
