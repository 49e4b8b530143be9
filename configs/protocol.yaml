# For sample_data/states21.csv: a protocol with unequal arms and constraints.
treated: "2:1"
constraints:
  max_difference: {Income: 150}  # between the arms' means, in the column's own units
  together:
    - [North Dakota, South Dakota]
