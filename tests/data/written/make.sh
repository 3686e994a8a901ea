#!/usr/bin/env bash
# Writes this folder's files with the programs that people use. It needs Debian's clustalw, mafft,
# hmmer, emboss, ncl-tools, r-base-core and libreoffice-calc; and in the `python` on the PATH pandas,
# polars, pyarrow, duckdb, openpyxl and XlsxWriter.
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
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import xlsxwriter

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
typed = long.assign(when=pd.to_datetime(long.when), state=pd.Categorical(long.state, ordered=True))
typed.to_parquet("pandas.parquet")
typed.reset_index(drop=True).to_feather("pandas.arrow")
pl.from_pandas(long).with_columns(
    pl.col("when").str.to_datetime("%Y-%m-%d %H:%M:%S UTC"),
    pl.col("state").cast(str).cast(pl.Enum(["1", "2", "3"])),
).write_parquet("polars.parquet")
duckdb.sql("copy (from long) to 'duckdb.parquet'")
with xlsxwriter.Workbook("xlsxwriter.xlsx") as book:  # its formulas are never calculated
    book.add_worksheet("lookup").write_column(0, 0, ["state", "x", "y"])
    sheet, hours = book.add_worksheet("visits"), book.add_format({"num_format": "h:mm"})
    sheet.activate()
    book.get_worksheet_by_name("lookup").hide()
    sheet.merge_range(0, 0, 0, 3, "Six subjects")
    sheet.write_row(1, 0, ["id", "hours", "state", "copy"])
    for k, row in enumerate(m):
        sheet.merge_range(2 + 4 * k, 0, 5 + 4 * k, 0, k + 1)
        sheet.write_column(2 + 4 * k, 1, [1.5, 1.0, 0.5, 0.0], hours)
        sheet.write_column(2 + 4 * k, 2, row[::-1])
        sheet.write_column(2 + 4 * k, 3, [f"=C{3 + 4 * k + j}" for j in range(4)])
np.save("numpy.npy", np.asfortranarray(m))
np.savetxt("numpy.txt", m, fmt="%d", header="six subjects")
print(repr(m), file=open("numpy-repr.txt", "w"))
json.dump(m.tolist(), open("list.json", "w"), indent=1)
END

# LibreOffice calculates the formulas, by way of a format that it does not take on trust.
soffice --headless --convert-to ods --outdir "$work" xlsxwriter.xlsx >/dev/null
soffice --headless --convert-to xlsx --outdir "$work" "$work/xlsxwriter.ods" >/dev/null
cp "$work/xlsxwriter.xlsx" libreoffice.xlsx
