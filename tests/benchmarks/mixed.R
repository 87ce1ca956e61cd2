# Prints lmerTest's seconds for each protein, and writes its p-values. Arguments: a folder and a formula.
suppressPackageStartupMessages(library(lmerTest))
arguments <- commandArgs(TRUE)
values <- as.matrix(read.csv(file.path(arguments[1], "values.csv"), row.names = 1))
samples <- read.csv(file.path(arguments[1], "samples.csv"))
test <- function(y) {
  fit <- suppressWarnings(suppressMessages(lmer(as.formula(paste("y", arguments[2])), cbind(samples, y))))
  contest1D(fit, c(0, 1))$`Pr(>|t|)`
}
invisible(test(values[1, ]))
elapsed <- system.time(p <- apply(values, 1, test))[["elapsed"]]
writeLines(format(p, digits = 10), file.path(arguments[1], "p.txt"))
cat(elapsed / nrow(values))
