# indomethacin.csv is the trial of Elmunzer and others (New England Journal of Medicine, 2012), as the R
# package medicaldata holds it under the MIT licence. This plan is an example, and not that trial's own.
outcome: pancreatitis
analyses:
  primary:
    measure: risk-ratio
    subgroups: [sod, age]
  adjusted:
    statistic: adjusted
    adjust: [age, gender, risk, sod, site]
