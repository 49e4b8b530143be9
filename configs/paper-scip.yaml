# The paper's algorithm: SCIP lists the best T partitions, and a semidefinite program weights them.
# For up to about 26 units.
method: top-t
engine: scip
top: 60
max_prob: 0.05  # the paper's cap: alpha itself
slack: 0
