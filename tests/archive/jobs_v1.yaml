format_version: 1
output: out
fdr: 0.01
contrasts: [[on, off], [001, off]]
workflows:
  default: {}
  classic: {normalize: median, impute: {method: knn, k: 5}}
datasets:
  liver: {table: liver.txt, samples: liver.csv}
  007: {demo: dia, contrasts: [B, A], workflows: [LOG-NON-NON-QUA-KNN]}
