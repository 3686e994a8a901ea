"""Binary files that are not read, refused by name and with what to do."""

import re

from mlplql.errors import DataError

_AS_CSV = "save the table as CSV"
_BINARY = {
    rb"PK\x03\x04": "a zip archive; unpack it, or save a sheet as .xlsx or CSV",
    rb"\xd0\xcf\x11\xe0": "an old Office file; save the sheet as .xlsx or CSV",
    rb"BAM\x01": "a BAM file; convert it with `samtools fasta`",
    rb"CRAM[\x01-\x04]": "a CRAM file; convert it with `samtools fasta`",
    rb"%PDF": "a PDF file",
    rb"FEA1": f"a Feather file of version 1; save it again, or {_AS_CSV}",
    rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01\0": f"a Stata file; {_AS_CSV}, by `export delimited`",
    rb"\$FL[23]@": f"an SPSS file; {_AS_CSV}",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": f"a SAS file; {_AS_CSV}",
    rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]": "an R data file; save the table by `write.csv`",
    rb"\x89HDF\r\n": "an HDF5 file; save the array as .npy, or the table as CSV",
    rb"SQLite format 3\0": f"an SQLite database; {_AS_CSV}",
    rb"\x80[\x04\x05]\x95": "a Python pickle; save the array as .npy, or the table as CSV",
    rb"(?s).{257}ustar[\0 ][0 ]": "a tar archive; unpack it",
}
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])


def refuse_signatures(name: str, head: bytes, signatures: dict[bytes, str]) -> None:
    for signature, what in signatures.items():
        if re.match(signature, head):
            raise DataError(f"{name}: this is {what}")


def refuse_binary(name: str, head: bytes) -> None:
    """`head` is not yet decoded."""
    refuse_signatures(name, head, _BINARY)
    if b"\0" in head or len(head) - len(head.translate(None, _CONTROLS)) > len(head) // 20:
        raise DataError(f"{name}: this is a binary file; give FASTA or plain symbols")
