# Writes markovchain.json: what R's markovchain makes of its own and msm's example data.
# cav is from Sharples et al. (2003) by way of msm; holson and rain are from markovchain.
suppressMessages({library(markovchain); library(msm)})
data(holson); data(rain)
list_of <- function(x) paste0("[", paste(x, collapse = ","), "]")
rows_of <- function(m) list_of(apply(as.matrix(m), 1, function(r) list_of(format(r, digits = 15))))
names_of <- function(x) list_of(paste0('"', x, '"'))
describe <- function(counts, absorbing = NULL) {
  steps <- counts
  for (state in absorbing) steps[state, ] <- colnames(steps) == state
  chain <- new("markovchain", transitionMatrix = steps / rowSums(steps))
  parts <- c(states = names_of(rownames(counts)), counts = rows_of(counts),
             step5 = rows_of((chain^5)@transitionMatrix),
             classes = list_of(sapply(communicatingClasses(chain), names_of)),
             closed = list_of(sapply(recurrentClasses(chain), names_of)))
  if (length(absorbing)) {
    parts <- c(parts, absorbing = names_of(absorbing), absorbed = rows_of(absorptionProbabilities(chain)),
               time = list_of(format(meanAbsorptionTime(chain), digits = 15)))
  } else parts <- c(parts, period = period(chain))
  paste0("{", paste0('"', names(parts), '":', parts, collapse = ","), "}")
}
heart <- rbind(unclass(statetable.msm(state, PTNUM, cav)), "4" = 0)
names(dimnames(heart)) <- NULL
severe <- heart; severe["3", ] <- 0
ring <- createSequenceMatrix(c("a", "b", "c", "a", "d", "c", "a", "b", "c", "a"))
all <- c(cav = describe(heart, "4"), cav_to_severe = describe(severe, c("3", "4")),
         holson = describe(createSequenceMatrix(lapply(seq_len(nrow(holson)), function(k) as.character(unlist(holson[k, -1]))))),
         rain = describe(createSequenceMatrix(as.character(rain$rain))), ring = describe(ring))
writeLines(paste0("{", paste0('"', names(all), '":', all, collapse = ",\n"), "}"), "markovchain.json")

# And woodmouse.nwk: ape's neighbour-joining tree of the sample alignment.
library(ape)
mice <- dist.dna(read.FASTA("../../sample_data/woodmouse.fasta"), "K80", pairwise.deletion = TRUE)
write.tree(nj(mice), "woodmouse.nwk", digits = 12)
