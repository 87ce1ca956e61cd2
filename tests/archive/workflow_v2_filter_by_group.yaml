format_version: 2
transform:
  method: log2
  pseudocount: 0.0
normalize: median
rollup: null
center: null
scale: null
batch: null
impute:
  method: downshift
  shift: 1.8
  width: 0.3
test:
  method: limma
  trend: true
  robust: false
  min_fold_change: null
min_observed:
  A: 2
  B: 0.75
within: every
seed: 0
