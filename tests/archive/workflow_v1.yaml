format_version: 1
transform:
  method: log2
  pseudocount: 0.0
normalize: quantile
rollup: null
center: null
scale: null
batch: null
impute:
  method: knn
  k: 5
  max_missing: 1.0
test:
  method: limma
  trend: true
  robust: false
  min_fold_change: null
min_observed: 0.5
within: any
seed: 7
