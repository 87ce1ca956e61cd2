format_version: 2
transform:
  method: log2
  pseudocount: 0.0
normalize:
  method: mode
  bandwidth: 0.35
rollup: null
center: null
scale: null
batch: null
impute: null
test:
  method: limma
  trend: true
  robust: false
  min_fold_change: null
min_observed: 2
within: any
seed: 0
average_by:
- mouse
