# The data are US Census Bureau figures of 1977 (R's state.x77). The outcome y is life expectancy,
# so there is no treatment effect to find.
id: id
covariates: [Population, Income, Illiteracy, Murder, HS Grad, Frost, Area]
kernel: auto  # the recommended recipe
alpha: 0.05
