# What a competent analyst would write in R: Rscript analyst.R GWAS.tsv.gz GENES.tsv.gz OUT
suppressPackageStartupMessages({
  library(data.table)
  library(qqman)
})
setDTthreads(2)
paths <- commandArgs(trailingOnly = TRUE)
out <- paths[3]
dir.create(out, showWarnings = FALSE)
read_gzip <- function(path, ...) fread(cmd = paste("gzip -dc", shQuote(path)), ...)

gwas <- read_gzip(paths[1], select = c("CHR", "POS", "A1", "A2", "Pval"))
gwas <- unique(gwas[!is.na(Pval) & Pval > 0 & Pval <= 1], by = c("CHR", "POS", "A1", "A2"))
gwas <- gwas[, .(chrom = CHR, start = POS, end = POS, p = Pval)]

genes <- read_gzip(paths[2], colClasses = list(character = c("chrom", "gene_id")))
genes <- genes[chrom %in% 1:22, .(chrom = as.integer(chrom), start, end, region = gene_id)]
setorder(genes, chrom, start)
gaps <- genes[, .(start = c(1L, cummax(end) + 1L), end = c(start - 1L, 300000000L)), by = chrom]
gaps <- gaps[start <= end][, region := paste0("gap_", chrom, "_", start)]
regions <- rbind(genes, gaps)
setkey(regions, chrom, start, end)

hits <- foverlaps(gwas, regions, nomatch = NULL)
hits[, `:=`(cotangent = 1 / tan(pi * p), inverse = 1 / p)]
result <- hits[, .(n = .N, cotangent = mean(cotangent), inverse = mean(inverse), smallest = min(p)),
               by = .(region, chrom, start)]
result[, `:=`(
  cauchy = pcauchy(cotangent, lower.tail = FALSE),
  harmonic = 1 / inverse,
  minp = -expm1(n * log1p(-smallest))
)]
for (method in c("cauchy", "harmonic", "minp")) {
  set(result, j = paste0("bonferroni_", method), value = p.adjust(result[[method]], "bonferroni"))
  set(result, j = paste0("q_", method), value = p.adjust(result[[method]], "BH"))
  png(file.path(out, paste0(method, ".png")), width = 1870, height = 750, res = 170)
  manhattan(as.data.frame(result), chr = "chrom", bp = "start", p = method, snp = "region",
            genomewideline = -log10(0.05 / nrow(result)), suggestiveline = FALSE)
  invisible(dev.off())
}
fwrite(result, file.path(out, "regions.tsv"), sep = "\t")
