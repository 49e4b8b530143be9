# What make.py stores and pins with release 1.3.0. Every unit and outcome is simulated.
# A request is the outcome, and then the options of `test`. `table` names another table than outcomes.csv.

equal:
  baseline: {units: 60}
  design: {kernel: auto, effort: 0.05}
  visits: true
  requests:
    - y
    - y statistic=t adjust=before,age
    - y statistic=welch null=0.3
    - y statistic=rank
    - skewed statistic=rank adjust=before alternative=greater
    - y statistic=robust
    - y statistic=auto
    - skewed statistic=auto alternative=greater null=0.1 interval=false
    - y statistic=adjusted
    - y statistic=adjusted recipe=adjusted-1 adjust=before alpha=0.1
    - skewed statistic=adjusted alternative=less
    - y statistic=adjusted margin=0.3 better=higher alpha=0.025
    - y statistic=adjusted adjust=before_gaps,sex control=treatment
    - y_gaps missing=drop sensitivity=true
    - y_gaps statistic=adjusted missing=drop sensitivity=true
    - y received=took
    - y statistic=adjusted received=took
    - y subgroups=sex,age
    - y,skewed,cured
    - y,cured statistic=adjusted
    - cured
    - cured measure=risk-ratio
    - cured measure=odds-ratio adjust=before
    - cured adjust=before adjust_model=logistic
    - cured margin=0.1 better=higher
    - cured statistic=adjusted
    - cured statistic=adjusted measure=odds-ratio adjust=before
    - cured statistic=auto
    - events3 statistic=adjusted measure=risk-ratio
    - events5 statistic=adjusted
    - events6 statistic=adjusted
    - only_treated measure=risk-ratio
    - only_treated statistic=adjusted measure=odds-ratio
    - never
    - never statistic=adjusted
    - falls measure=rate-ratio exposure=years
    - falls statistic=adjusted measure=rate-ratio exposure=years
    - only_treated statistic=adjusted measure=rate-ratio
    - grade levels=poor,fair,good,great
    - grade statistic=adjusted levels=poor,fair,good,great
    - months event=died statistic=logrank
    - months event=died statistic=adjusted
    - months event=only_treated statistic=logrank
    - months event=only_treated statistic=adjusted
    - months event=died at=12
    - months event=died at=12 measure=rmst statistic=adjusted
    - y table=visits visit=week at=12
    - y table=visits visit=week at=12 statistic=adjusted

stratified:
  baseline: {units: 130}
  design: {kernel: auto, strata: site, effort: 0.02, max_prob: 0.005}
  visits: true
  requests:
    - y statistic=adjusted
    - y statistic=adjusted subgroups=sex interval=false
    - skewed statistic=auto interval=false
    - y statistic=robust adjust=before subgroups=site
    - y statistic=rank where=sex=female
    - cured statistic=adjusted measure=risk-ratio subgroups=sex
    - cured statistic=adjusted measure=risk-ratio margin=0.8 better=higher
    - cured statistic=adjusted null=0.1 received=took
    - cured measure=risk-ratio adjust=before,sex
    - cured measure=odds-ratio null=1.5 subgroups=age
    - cured statistic=robust
    - cured_gaps missing=drop sensitivity=true
    - cured_gaps statistic=adjusted measure=risk-ratio missing=drop sensitivity=true
    - rare statistic=adjusted
    - falls measure=rate-ratio exposure=years adjust=before subgroups=sex
    - falls statistic=adjusted measure=rate-ratio exposure=years subgroups=sex
    - falls statistic=auto measure=rate-ratio exposure=years
    - attacks statistic=adjusted measure=rate-ratio adjust=before
    - grade levels=poor,fair,good,great adjust=before subgroups=sex
    - grade statistic=auto levels=poor,fair,good,great
    - grade_gaps statistic=adjusted levels=poor,fair,good,great missing=drop sensitivity=true
    - months censored=alive statistic=logrank adjust=before,age
    - months event=died statistic=logrank margin=1.3 better=lower
    - months event=died statistic=adjusted subgroups=sex
    - months event=died statistic=auto
    - months event=status success=death competing=transplant statistic=adjusted
    - months event=status success=death competing=transplant at=12
    - months event=status success=death competing=transplant at=12 statistic=adjusted measure=risk-ratio
    - months event=status success=death competing=transplant at=15 measure=rmst adjust=before
    - months event=died at=12 statistic=adjusted margin=0.1 better=lower
    - months,years event=died,cured statistic=logrank
    - y table=visits visit=week at=8 adjust=before subgroups=sex
    - y table=visits visit=week at=12 statistic=adjusted margin=0.2 better=higher

unequal:
  baseline: {units: 48}
  design: {ratio: "1:2", effort: 0.05}
  visits: true
  requests:
    - y
    - y statistic=t
    - y statistic=welch alternative=greater
    - skewed statistic=rank null=0.2
    - y statistic=robust received=took
    - skewed statistic=auto interval=false
    - y statistic=adjusted
    - y_gaps statistic=adjusted missing=drop null=0.2 alternative=greater
    - cured measure=risk-ratio alternative=greater
    - cured statistic=adjusted
    - falls statistic=adjusted measure=rate-ratio exposure=years margin=1.25 better=lower
    - grade statistic=adjusted levels=poor,fair,good,great null=0.45
    - months event=died statistic=logrank
    - months event=died statistic=adjusted alternative=less
    - months event=died at=10 measure=risk-ratio
    - y table=visits visit=week at=12 adjust=before

three-arms:
  baseline: {units: 75}
  design: {arms: "usual,low,high", strata: site, effort: 0.02}
  visits: true
  requests:
    - y
    - y statistic=welch comparisons=all
    - skewed statistic=rank
    - y statistic=robust alternative=greater
    - y statistic=auto
    - y statistic=adjusted comparisons=all
    - y statistic=adjusted contrast=trend=-1,0,1
    - y_gaps,cured statistic=adjusted missing=drop
    - cured measure=odds-ratio adjust=before
    - cured statistic=adjusted measure=risk-ratio control=low
    - cured statistic=adjusted "contrast=any=low,high vs usual"
    - falls measure=rate-ratio exposure=years
    - falls statistic=adjusted measure=rate-ratio exposure=years
    - grade statistic=adjusted levels=poor,fair,good,great
    - months event=died statistic=logrank
    - months event=died statistic=adjusted
    - months event=died at=10 measure=rmst statistic=adjusted
    - y table=visits visit=week at=12 adjust=before

factorial:
  baseline: {units: 36}
  design: {arms: "none,a,b,ab", effort: 0.02}
  requests:
    - y "contrast=A=a,ab vs none,b" adjust=before
    - y statistic=adjusted contrast=AxB=1,-1,-1,1 comparisons=control
    - y statistic=robust margin=0.5 better=higher
    - cured contrast=AxB=1,-1,-1,1

unequal-arms:
  baseline: {units: 40}
  design: {arms: 3, ratio: "2:1:1", method: complete, draws: 100}
  requests:
    - y statistic=t adjust=before
    - y statistic=adjusted
    - grade levels=poor,fair,good,great

few-clusters:
  baseline: {units: 12, people: [5, 25]}
  design: {cluster: id, effort: 0.05}
  requests:
    - y
    - y weights=size adjust=before
    - y statistic=adjusted
    - y statistic=adjusted adjust=before,age weights=size
    - cured measure=risk-ratio weights=size
    - cured statistic=adjusted adjust=before
    - falls statistic=adjusted measure=rate-ratio exposure=years adjust=before
    - grade statistic=adjusted levels=poor,fair,good,great adjust=before
    - months event=died statistic=logrank
    - months event=died statistic=adjusted adjust=before weights=size

many-clusters:
  baseline: {units: 44, people: [2, 12]}
  design: {cluster: id, strata: site, kernel: auto, effort: 0.02}
  requests:
    - y statistic=robust weights=unit_weight weights_of=clusters
    - skewed statistic=auto interval=false
    - y statistic=adjusted adjust=before,sex
    - y statistic=adjusted adjust=before weights=own_weight
    - y_gaps statistic=adjusted weights=size missing=drop sensitivity=true
    - y weights=size subgroups=sex received=took
    - cured measure=odds-ratio
    - cured statistic=adjusted measure=risk-ratio adjust=before,sex weights=size
    - cured statistic=adjusted weights=unit_weight weights_of=people
    - falls measure=rate-ratio exposure=years weights=size
    - falls statistic=adjusted measure=rate-ratio exposure=years weights=size
    - grade levels=poor,fair,good,great
    - months event=died statistic=logrank weights=size adjust=before
    - months event=died statistic=adjusted adjust=before
    - months event=died at=12 statistic=adjusted adjust=before weights=size

tiny:
  baseline: {units: 8}
  design: {covariates: "age,before", method: complete}
  requests:
    - y
    - y statistic=rank alpha=0.01
    - y statistic=auto alpha=0.1
    - y statistic=adjusted
    - cured statistic=adjusted
    - events3 measure=odds-ratio
    - months event=died statistic=adjusted

complete:
  baseline: {units: 100}
  design: {method: complete, draws: 500}
  visits: true
  requests:
    - y statistic=robust
    - y statistic=adjusted
    - cured statistic=adjusted
    - falls statistic=adjusted measure=rate-ratio exposure=years adjust=before
    - months event=died statistic=adjusted adjust=before
    - months event=died at=12 measure=rmst
    - y table=visits visit=week at=12 adjust=before

# More columns than the models have room for, so that the slopes are shrunk.
wide:
  baseline: {units: 50, extra_columns: 22}
  design: {method: rerandomization, acceptance: 0.2, draws: 400}
  requests:
    - y statistic=adjusted
    - y statistic=auto interval=false
    - y statistic=robust
    - cured statistic=adjusted
    - falls statistic=adjusted measure=rate-ratio exposure=years
    - grade statistic=adjusted levels=poor,fair,good,great
    - months event=died statistic=adjusted

# More units than one block of the flexible fits holds, and many strata.
large:
  baseline: {units: 300, sites: 15, extra_columns: 12}
  design: {method: complete, strata: site, draws: 300}
  requests:
    - y statistic=adjusted
    - skewed statistic=auto adjust=before,age interval=false
    - rare statistic=adjusted measure=risk-ratio
    - attacks statistic=adjusted measure=rate-ratio adjust=before
    - months event=died statistic=adjusted

pairs:
  baseline: {units: 24}
  design: {method: pairs, draws: 400}
  requests:
    - y statistic=adjusted
    - cured measure=risk-ratio

piloted:
  baseline: {units: 40}
  pilot: 60
  design: {kernel: auto, effort: 0.02}
  requests:
    - y statistic=adjusted
    - skewed statistic=adjusted
    - y statistic=auto interval=false
    - cured statistic=adjusted

drawn:
  baseline: {units: 90}
  treated_shares: [0.5, 0.5, 0.5]
  design: {strata: site, covariates: "age,sex,before", draws: 500}
  requests:
    - y statistic=adjusted
    - cured measure=risk-ratio subgroups=sex
    - months event=died statistic=adjusted

unlike-ratios:
  baseline: {units: 96}
  treated_shares: [0.25, 0.5, 0.75]
  design: {strata: site, covariates: "age,sex,before", draws: 500}
  visits: true
  requests:
    - y
    - y statistic=rank
    - y statistic=robust
    - y statistic=adjusted
    - cured measure=risk-ratio
    - cured statistic=adjusted
    - falls statistic=adjusted measure=rate-ratio exposure=years
    - grade statistic=adjusted levels=poor,fair,good,great
    - months event=died statistic=logrank
    - months event=died at=12 statistic=adjusted
    - y table=visits visit=week at=12

waves:
  baseline: {units: 45}
  waves: 3
  design: {waves: true, strata: site, effort: 0.02}
  plan:
    outcome: y
    analyses:
      primary: {statistic: adjusted}
      response: {outcome: cured, statistic: adjusted, measure: risk-ratio}
  requests:
    - blind=false  # no option departs from the plan, so all of it is run
    - y statistic=welch
    - months event=died statistic=adjusted

declared:
  baseline: {units: 36}
  design:
    columns:
      site: {levels: [site1, site2, site3]}
      age: {min: 18, max: 90}
      sex: {levels: [female, male]}
      before: {min: -9, max: 9}
    strata: [site]
    kernel: auto
  plan: {outcome: cured, statistic: adjusted, spending: obrien-fleming}
  requests:
    - table=early look=0.5
    - table=early look=0.5 then look=1
    - y statistic=adjusted interval=false

monitored:
  baseline: {units: 64}
  design: {method: complete, draws: 1000}
  plan: {outcome: y, statistic: adjusted, spending: pocock, alpha: 0.02}
  requests:
    - table=early look=0.5

# Studies that still earlier releases stored.
fixtures/format1: {requests: [y, y statistic=adjusted]}
fixtures/format1-packed: {requests: [y statistic=rank]}
fixtures/format2-arms: {requests: [y]}
fixtures/format2-waves: {requests: [y statistic=robust]}
fixtures/format3-drawn: {requests: [y statistic=adjusted]}
fixtures/format3-enrolled: {requests: [blind=false]}
fixtures/format4-adjusted: {requests: [blind=false]}
fixtures/format4-declared: {requests: [y statistic=welch]}
fixtures/format4-monitored: {requests: [look=1]}
