#!/usr/bin/env bash
# Writes this folder's files with the programs that people use. It needs Debian's clustalw, mafft,
# hmmer, emboss, ncl-tools and r-base-core, and NumPy and pandas in the `python` on the PATH.
# The alignments hold 150 sites of four woodmouse sequences, and the tables hold one small panel.
set -euo pipefail
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
awk '/^>/ { if (++n > 4) exit; name[n] = $0; next } { bases[n] = bases[n] $0 }
     END { for (k = 1; k <= 4; k++) print name[k] "\n" toupper(substr(bases[k], 21, 150)) }' \
    ../../../sample_data/woodmouse.fasta >mice.fasta
cp mice.fasta "$work"
(
    cd "$work"
    clustalw -infile=mice.fasta -outorder=input -seqnos=on -outfile=clustalw.aln
    for form in gcg nexus phylip pir; do
        clustalw -infile=mice.fasta -outorder=input -output=$form -outfile=clustalw.$form
    done
    mafft --quiet --clustalout mice.fasta >mafft.aln
    hmmbuild --dna mice.hmm mice.fasta
    hmmalign --outformat clustal mice.hmm mice.fasta >hmmalign.aln
    hmmalign mice.hmm mice.fasta >hmmalign.sto
    for form in clustal msf nexus nexusnon phylip phylipnon mega; do
        seqret -auto mice.fasta -osformat $form -outseq seqret.$form
    done
    NEXUSnormalizer seqret.nexus >ncl.nexus
) >/dev/null 2>&1
cp "$work"/{clustalw,mafft,hmmalign,seqret,ncl}.* .

Rscript - <<'END'
m <- matrix(c(1,1,2,2, 2,3,3,1, 1,2,2,2, 3,3,1,1, 2,1,1,3, 1,1,1,2), 6, byrow = TRUE)
wide <- data.frame(id = 1:6, sex = c(1, 2, 2, 1, 1, 2), m)
names(wide)[3:6] <- paste0("w", 1:4)
long <- data.frame(id = rep(1:6, each = 4), state = c(t(m)),
                   when = as.POSIXct("2024-01-01 10:00", "UTC") + 3600 * 1:4)
pairs <- table(from = m[, -4], to = m[, -1])
write.csv(wide, "r-wide.csv")
write.csv2(wide, "r-wide2.csv")
write.table(m, "r-matrix.txt")
write.csv(transform(long, when = format(when, usetz = TRUE))[24:1, ], "r-long.csv")
write.csv(as.data.frame(pairs), "r-pairs.csv")
write.csv(pairs, "r-table.csv")
write.csv(unname(unclass(pairs)), "r-unnamed.csv")
capture.output(pairs, file = "r-table.txt")
options(width = 12)
capture.output(split(factor(long$state), long$id), file = "r-list.txt")
saveRDS(m, "r-matrix.rds")
END

python - <<'END'
import json
import numpy as np
import pandas as pd

wide = pd.read_csv("r-wide.csv", index_col=0)
m = wide.iloc[:, 2:].to_numpy()
pairs = pd.DataFrame({"from": m[:, :-1].ravel(), "to": m[:, 1:].ravel()})
wide.reset_index(drop=True).to_csv("pandas-wide.csv")
pd.DataFrame(m).to_csv("pandas-matrix.csv")
pd.crosstab(pairs["from"], pairs["to"], margins=True).to_csv("pandas-crosstab.csv")
pairs.groupby(["from", "to"]).size().to_csv("pandas-pairs.csv")
with pd.ExcelWriter("pandas.xlsx") as book:
    wide.to_excel(book, sheet_name="wide")
    long = pd.read_csv("r-long.csv", index_col=0)
    long.assign(when=pd.to_datetime(long.when).dt.tz_localize(None)).to_excel(book, sheet_name="long")
    pd.crosstab(pairs["from"], pairs["to"]).to_excel(book, sheet_name="counts")
wide.to_stata("pandas.dta")
np.save("numpy.npy", np.asfortranarray(m))
np.savetxt("numpy.txt", m, fmt="%d", header="six subjects")
print(repr(m), file=open("numpy-repr.txt", "w"))
json.dump(m.tolist(), open("list.json", "w"), indent=1)
END
