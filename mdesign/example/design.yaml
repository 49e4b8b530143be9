# The data are US Census Bureau figures of 1977 (R's state.x77). The outcome y is life expectancy,
# so there is no treatment effect to find.
id: id
covariates: [Population, Income, Illiteracy, Murder, HS Grad, Frost, Area]
kernel: linear
ridge: 0.05  # some insurance, in case the covariates predict little
alpha: 0.05
