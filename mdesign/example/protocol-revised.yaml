# protocol.yaml, once a third site has opened.
id: id
columns:
  site: {levels: [Case, UK, UM]}
  age: {min: 18, max: 90}
  gender: {levels: [female, male]}
  risk: {min: 1, max: 6}
strata: [site]
kernel: auto
max_gap: 3
