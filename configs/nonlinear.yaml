# For outcomes that depend smoothly, but perhaps not linearly, on the covariates.
kernel:
  type: gaussian
  length_scale: 1  # smaller allows more wiggly outcomes
ridge: 0.05
