# Figures that a release got WRONG, with their right values. The pins themselves never change.
# `python tests/released/pinned.py` prints the differences in this form, to which you add the reason:
#
# - reason: What was wrong, and the release that put it right.
#   figures:
#     1.3.0/equal y statistic=adjusted:
#       ci_low: 0.123
#       comparisons.0.ci_low: 0.123

- reason: The end had been moved to the null to agree with the p-value, up to 1.3.0. It is now the interval's
    own.
  figures:
    1.3.0/equal only_treated measure=risk-ratio:
      ci_low: 1.0992915205136742
      comparisons.0.ci_low: 1.0992915205136742
    1.3.0/equal only_treated statistic=adjusted measure=odds-ratio:
      ci_low: 1.0872446023113131
      comparisons.0.ci_low: 1.0872446023113131
    1.3.0/equal only_treated statistic=adjusted measure=rate-ratio:
      ci_low: 1.0504799609961821
      comparisons.0.ci_low: 1.0504799609961821
    1.3.0/stratified rare statistic=adjusted:
      ci_high: -0.014818530547494607
      comparisons.0.ci_high: -0.014818530547494607
    1.3.0/large attacks statistic=adjusted measure=rate-ratio adjust=before:
      ci_high: 0.7279916773818919
      comparisons.0.ci_high: 0.7279916773818919
- reason: With few events, Cox's interval took the normal critical value and covered as little as 84%, up to 1.3.0.
  figures:
    1.3.0/tiny months event=died statistic=adjusted:
      ci_low: 0.09482750299484388
      ci_high: 5.27295079126314
      comparisons.0.ci_low: 0.09482750299484388
      comparisons.0.ci_high: 5.27295079126314
- reason: With few clusters, the large-sample interval of a risk difference was at odds with its test in up to
    40% of trials, up to 1.3.0.
  figures:
    1.3.0/few-clusters cured statistic=adjusted adjust=before:
      ci_low: -0.1768353223978112
      ci_high: 0.40542760077331985
      comparisons.0.ci_low: -0.1768353223978112
      comparisons.0.ci_high: 0.40542760077331985
- reason: A subgroup's arms counted the other levels' units as missing, up to 1.3.0. They are outside it.
  figures:
    1.3.0/equal y subgroups=sex,age:
      subgroups.0.by_arm.0.outside_subset: 18
      subgroups.0.by_arm.0.missing: 0
      subgroups.0.by_arm.1.outside_subset: 19
      subgroups.0.by_arm.1.missing: 0
      subgroups.1.by_arm.0.outside_subset: 12
      subgroups.1.by_arm.0.missing: 0
      subgroups.1.by_arm.1.outside_subset: 11
      subgroups.1.by_arm.1.missing: 0
      subgroups.2.by_arm.0.outside_subset: 15
      subgroups.2.by_arm.0.missing: 0
      subgroups.2.by_arm.1.outside_subset: 15
      subgroups.2.by_arm.1.missing: 0
      subgroups.3.by_arm.0.outside_subset: 15
      subgroups.3.by_arm.0.missing: 0
      subgroups.3.by_arm.1.outside_subset: 15
      subgroups.3.by_arm.1.missing: 0
    1.3.0/stratified y statistic=adjusted subgroups=sex interval=false:
      subgroups.0.by_arm.0.outside_subset: 34
      subgroups.0.by_arm.0.missing: 0
      subgroups.0.by_arm.1.outside_subset: 34
      subgroups.0.by_arm.1.missing: 0
      subgroups.1.by_arm.0.outside_subset: 31
      subgroups.1.by_arm.0.missing: 0
      subgroups.1.by_arm.1.outside_subset: 31
      subgroups.1.by_arm.1.missing: 0
    1.3.0/stratified y statistic=robust adjust=before subgroups=site:
      subgroups.0.by_arm.0.outside_subset: 43
      subgroups.0.by_arm.0.missing: 0
      subgroups.0.by_arm.1.outside_subset: 43
      subgroups.0.by_arm.1.missing: 0
      subgroups.1.by_arm.0.outside_subset: 43
      subgroups.1.by_arm.0.missing: 0
      subgroups.1.by_arm.1.outside_subset: 44
      subgroups.1.by_arm.1.missing: 0
      subgroups.2.by_arm.0.outside_subset: 44
      subgroups.2.by_arm.0.missing: 0
      subgroups.2.by_arm.1.outside_subset: 43
      subgroups.2.by_arm.1.missing: 0
    1.3.0/stratified cured statistic=adjusted measure=risk-ratio subgroups=sex:
      subgroups.0.by_arm.0.outside_subset: 34
      subgroups.0.by_arm.0.missing: 0
      subgroups.0.by_arm.1.outside_subset: 34
      subgroups.0.by_arm.1.missing: 0
      subgroups.1.by_arm.0.outside_subset: 31
      subgroups.1.by_arm.0.missing: 0
      subgroups.1.by_arm.1.outside_subset: 31
      subgroups.1.by_arm.1.missing: 0
    1.3.0/stratified cured measure=odds-ratio null=1.5 subgroups=age:
      subgroups.0.by_arm.0.outside_subset: 32
      subgroups.0.by_arm.0.missing: 0
      subgroups.0.by_arm.1.outside_subset: 33
      subgroups.0.by_arm.1.missing: 0
      subgroups.1.by_arm.0.outside_subset: 33
      subgroups.1.by_arm.0.missing: 0
      subgroups.1.by_arm.1.outside_subset: 32
      subgroups.1.by_arm.1.missing: 0
    1.3.0/stratified falls measure=rate-ratio exposure=years adjust=before subgroups=sex:
      subgroups.0.by_arm.0.outside_subset: 34
      subgroups.0.by_arm.0.missing: 0
      subgroups.0.by_arm.1.outside_subset: 34
      subgroups.0.by_arm.1.missing: 0
      subgroups.1.by_arm.0.outside_subset: 31
      subgroups.1.by_arm.0.missing: 0
      subgroups.1.by_arm.1.outside_subset: 31
      subgroups.1.by_arm.1.missing: 0
    1.3.0/stratified falls statistic=adjusted measure=rate-ratio exposure=years subgroups=sex:
      subgroups.0.by_arm.0.outside_subset: 34
      subgroups.0.by_arm.0.missing: 0
      subgroups.0.by_arm.1.outside_subset: 34
      subgroups.0.by_arm.1.missing: 0
      subgroups.1.by_arm.0.outside_subset: 31
      subgroups.1.by_arm.0.missing: 0
      subgroups.1.by_arm.1.outside_subset: 31
      subgroups.1.by_arm.1.missing: 0
    1.3.0/stratified grade levels=poor,fair,good,great adjust=before subgroups=sex:
      subgroups.0.by_arm.0.outside_subset: 34
      subgroups.0.by_arm.0.missing: 0
      subgroups.0.by_arm.1.outside_subset: 34
      subgroups.0.by_arm.1.missing: 0
      subgroups.1.by_arm.0.outside_subset: 31
      subgroups.1.by_arm.0.missing: 0
      subgroups.1.by_arm.1.outside_subset: 31
      subgroups.1.by_arm.1.missing: 0
    1.3.0/stratified months event=died statistic=adjusted subgroups=sex:
      subgroups.0.by_arm.0.outside_subset: 34
      subgroups.0.by_arm.0.missing: 0
      subgroups.0.by_arm.1.outside_subset: 34
      subgroups.0.by_arm.1.missing: 0
      subgroups.1.by_arm.0.outside_subset: 31
      subgroups.1.by_arm.0.missing: 0
      subgroups.1.by_arm.1.outside_subset: 31
      subgroups.1.by_arm.1.missing: 0
    1.3.0/stratified y table=visits visit=week at=8 adjust=before subgroups=sex:
      subgroups.0.by_arm.0.outside_subset: 34
      subgroups.0.by_arm.0.missing: 0
      subgroups.0.by_arm.1.outside_subset: 34
      subgroups.0.by_arm.1.missing: 0
      subgroups.1.by_arm.0.outside_subset: 31
      subgroups.1.by_arm.0.missing: 0
      subgroups.1.by_arm.1.outside_subset: 31
      subgroups.1.by_arm.1.missing: 0
    1.3.0/drawn cured measure=risk-ratio subgroups=sex:
      subgroups.0.by_arm.0.outside_subset: 22
      subgroups.0.by_arm.0.missing: 0
      subgroups.0.by_arm.1.outside_subset: 27
      subgroups.0.by_arm.1.missing: 0
      subgroups.1.by_arm.0.outside_subset: 23
      subgroups.1.by_arm.0.missing: 0
      subgroups.1.by_arm.1.outside_subset: 18
      subgroups.1.by_arm.1.missing: 0
    fixtures/format3-enrolled blind=false:
      analyses.1.subgroups.0.by_arm.0.outside_subset: 2
      analyses.1.subgroups.0.by_arm.0.missing: 0
      analyses.1.subgroups.0.by_arm.1.outside_subset: 3
      analyses.1.subgroups.0.by_arm.1.missing: 0
      analyses.1.subgroups.1.by_arm.0.outside_subset: 4
      analyses.1.subgroups.1.by_arm.0.missing: 0
      analyses.1.subgroups.1.by_arm.1.outside_subset: 2
      analyses.1.subgroups.1.by_arm.1.missing: 0
      analyses.1.outcomes.0.subgroups.0.by_arm.0.outside_subset: 2
      analyses.1.outcomes.0.subgroups.0.by_arm.0.missing: 0
      analyses.1.outcomes.0.subgroups.0.by_arm.1.outside_subset: 3
      analyses.1.outcomes.0.subgroups.0.by_arm.1.missing: 0
      analyses.1.outcomes.0.subgroups.1.by_arm.0.outside_subset: 4
      analyses.1.outcomes.0.subgroups.1.by_arm.0.missing: 0
      analyses.1.outcomes.0.subgroups.1.by_arm.1.outside_subset: 2
      analyses.1.outcomes.0.subgroups.1.by_arm.1.missing: 0
