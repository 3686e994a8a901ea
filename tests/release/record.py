"""Write the record: python -m tests.release.record [CASE...]

With no case it adds what is not yet recorded. A case that is named is recorded anew, which is for
a deliberate correction only, in a commit of its own that says why.
"""

import json
import subprocess
import sys
from pathlib import Path

from tests.release.cases import CASES
from tests.release.interface import command_options, python_names

RECORD = Path(__file__).parent / "record"
RELEASES = ("067c865", "d799f35")  # the interface is recorded once for each, as it is released


def record(names):
    RECORD.mkdir(exist_ok=True)
    index = RECORD / "statuses.json"
    statuses = json.loads(index.read_text()) if index.exists() else {}
    for name in names or [name for name in CASES if name not in statuses]:
        command = [sys.executable, "-m", "mlplql", *CASES[name].split()]
        done = subprocess.run(command, cwd=RECORD.parents[2], capture_output=True)
        (RECORD / name).write_bytes(done.stdout)
        statuses[name] = done.returncode
    index.write_text(json.dumps(statuses, indent=0) + "\n")
    for face, describe in (("python", python_names), ("options", command_options)):
        if not (path := RECORD / f"{face}-{RELEASES[-1]}.jsonl").exists():
            path.write_text("".join(json.dumps(entry) + "\n" for entry in describe().items()))


if __name__ == "__main__":
    record(sys.argv[1:])
