# Times R's own functions for methods.py: Rscript methods.R FOLDER [NAME ...]. Prints "name seconds" lines.
arguments <- commandArgs(trailingOnly = TRUE)
read <- function(name) as.matrix(read.csv(file.path(arguments[1], name), row.names = 1))
X <- read("linear.csv")
L <- log2(X)
filled <- read("filled.csv")
group <- factor(rep(1:2, each = ncol(X) / 2))
batch <- factor(rep_len(1:2, ncol(X)))
design <- model.matrix(~group)
row_median <- function(x) apply(x, 1, median, na.rm = TRUE)
row_sd <- function(x) apply(x, 1, sd, na.rm = TRUE)
divided <- function(by) log2(sweep(2^L, 2, by, "/"))
fill <- function(with) ifelse(is.na(L), with, L)
by_column <- function(f, ...) rep(apply(L, 2, f, ..., na.rm = TRUE), each = nrow(L))
moderated <- function(...) limma::topTable(limma::eBayes(limma::lmFit(L, design), ...), 2, Inf, sort.by = "none")
seen_twice <- function(by) apply(!is.na(L), 1, function(y) all(tapply(y, by, sum) > 1))
# R's treat and ComBat stop at a protein that lacks a group or a batch.
testable <- L[seen_twice(group), ]
adjustable <- L[seen_twice(list(batch, group)), ]
p_values <- moderated()$P.Value

calls <- alist(
  log2 = log2(X),
  boxcox = {
    x <- X[!is.na(X)]
    profile <- MASS::boxcox(lm(x ~ 1, y = TRUE, qr = TRUE), plotit = FALSE)
    X^profile$x[which.max(profile$y)] - 1
  },
  vsn = vsn::justvsn(X / 1e6, verbose = FALSE),
  mean = sweep(L, 2, colMeans(L, na.rm = TRUE)),
  median = L - by_column(median),
  mad = (L - by_column(median)) / by_column(mad),
  tic = divided(colSums(2^L, na.rm = TRUE)),
  linear_baseline = divided(colMeans(2^L, na.rm = TRUE) / mean(row_median(2^L), na.rm = TRUE)),
  pqn = {
    shares <- sweep(2^L, 2, colSums(2^L, na.rm = TRUE), "/")
    divided(apply(shares / row_median(shares), 2, median, na.rm = TRUE))
  },
  tmm = divided(edgeR::calcNormFactors(replace(X, is.na(X), 0))),
  quantile = limma::normalizeQuantiles(L),
  cyclic_loess = limma::normalizeCyclicLoess(L),
  cyclic_loess_pairs = limma::normalizeCyclicLoess(filled[, 1:8], method = "pairs"),
  lowess = {
    r <- row_median(L)
    apply(L, 2, function(y) y - limma::loessFit(y - r, (y + r) / 2, span = 2 / 3)$fitted)
  },
  rlr = {
    r <- row_median(L)
    apply(L, 2, function(y) (function(line) (y - line[1]) / line[2])(coef(MASS::rlm(y ~ r))))
  },
  eigenms = ProteoMM::eig_norm2(ProteoMM::eig_norm1(L, group, data.frame(rownames(L), rownames(L)))),
  center_mean = L - rowMeans(L, na.rm = TRUE),
  center_median = L - row_median(L),
  auto = L / row_sd(L),
  pareto = L / sqrt(row_sd(L)),
  range = L / apply(L, 1, function(y) diff(range(y, na.rm = TRUE))),
  vast = L * rowMeans(L, na.rm = TRUE) / row_sd(L)^2,
  combat = sva::ComBat(adjustable, batch, design),
  background = fill(min(L, na.rm = TRUE)),
  censored = ifelse(is.na(L) & (is.na(L) %*% outer(group, group, "==")) >= 2, min(L, na.rm = TRUE), L),
  zero = fill(0),
  mindet = fill(by_column(quantile, 0.01)),
  downshift = fill(by_column(mean) + by_column(sd) * rnorm(length(L), -1.8, 0.3)),
  knn = impute::impute.knn(L, rowmax = 1),
  lls = pcaMethods::llsImpute(t(L), k = 10, center = FALSE),
  svd = pcaMethods::pca(L, method = "svdImpute", verbose = FALSE),
  bpca = pcaMethods::pca(L, method = "bpca", verbose = FALSE),
  limma = moderated(),
  limma_trend_robust = moderated(trend = TRUE, robust = TRUE),
  treat = limma::topTreat(limma::treat(limma::lmFit(testable, design), fc = 1.2), 2, number = Inf),
  welch = apply(L, 1, function(y) tryCatch(t.test(y[group == 2], y[group == 1])$p.value, error = function(e) NA)),
  qvalue = qvalue::qvalue(p_values),
  rots = ROTS::ROTS(filled, as.integer(group), B = 1000, seed = 1)
)

for (name in intersect(arguments[-1], names(calls))) {
  packages <- intersect(all.names(calls[[name]]), c("vsn", "ProteoMM", "MASS", "edgeR", "sva", "impute", "pcaMethods", "qvalue", "ROTS"))
  if (!all(vapply(packages, requireNamespace, TRUE, quietly = TRUE))) next
  times <- c()
  while (length(times) < 5 && sum(times) < 2) {
    start <- Sys.time()
    capture.output(invisible(suppressWarnings(suppressMessages(eval(calls[[name]])))))
    times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
  }
  cat(name, median(times), "\n")
}
