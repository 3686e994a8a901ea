"""The manual's job array and its dask-jobqueue example, on a SLURM of one node on loopback.

`pytest -m slurm`, as root, with Debian's slurm-wlm and munge, and dask-jobqueue from PyPI.
"""

import getpass
import gzip
import json
import os
import re
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.helpers import LAMBDA, ROOT, fit, wait_until

pytestmark = pytest.mark.slurm

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture(scope="module")
def environment():
    with tempfile.TemporaryDirectory() as name:
        folder, host = Path(name), socket.gethostname().partition(".")[0]
        folder.chmod(0o755)
        (folder / "munge.key").write_bytes(os.urandom(1024))
        (folder / "munge.key").chmod(0o600)
        settings = {"host": host, "ports": (free_port(), free_port()), "user": getpass.getuser()}
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder, **settings))
        path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"], "/usr/sbin"])
        variables = os.environ | {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": path}
        files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        munged = ["munged", "-F", *(f"--{key}={folder}/munge.{end}" for key, end in files.items())]
        daemons = [subprocess.Popen(munged, env=variables)]
        try:
            wait_until((folder / "munge.socket").exists)
            daemons += [subprocess.Popen([d, "-D"], env=variables) for d in ("slurmctld", "slurmd")]
            state = ["sinfo", "-h", "-o", "%t"]
            wait_until(
                lambda: b"idle" in subprocess.run(state, env=variables, capture_output=True).stdout
            )
            yield variables
            subprocess.run(["scancel", "--me"], env=variables, check=True)
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait(60)


def example(language, word):
    page = (ROOT / "docs" / "pipelines.md").read_text()
    (found,) = (
        own for own in re.findall(f"```{language}\n(.*?)```", page, re.DOTALL) if word in own
    )
    return found


@pytest.fixture
def shards(tmp_path):
    lines = LAMBDA.split(b"\n")[1:]
    paths = [tmp_path / f"shard{k + 1}.fa.gz" for k in range(4)]
    for k, path in enumerate(paths):
        path.write_bytes(gzip.compress(b"\n".join([b">part", *lines[150 * k : 150 * (k + 1)]])))
    return paths


def test_the_job_array(environment, shards, tmp_path):
    script = example("sh", "sbatch").replace("1-100", "1-4").rstrip() + " -f json"
    done = subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout.splitlines()[1])  # after sbatch's own line
    assert found["parameters"] == fit("", *shards, "-m", "blaisdell")["parameters"]


def test_dask_jobqueue(environment, shards, tmp_path):
    (tmp_path / "genomes.txt").write_text("".join(f"{path.name}\n" for path in shards))
    loopback = (
        'scheduler_options={"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}, '
        'worker_extra_args=["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"], '
    )
    script = example("python", "SLURMCluster").replace("SLURMCluster(", f"SLURMCluster({loopback}")
    script = script.replace("jobs=10", "jobs=1")
    subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True, timeout=300
    )
    found = json.loads((tmp_path / "fit.json").read_text())
    assert found["parameters"] == fit("", *shards)["parameters"]
