# A double-blind trial at two sites. Its packs are listed in simulated_kits.csv.
id: id
columns:
  site: {levels: [Case, UK]}
  age: {min: 18, max: 90}
  risk: {min: 1, max: 6}
arms: [placebo, drug]
strata: [site]
kernel: auto
max_gap: 3
blinded: true
