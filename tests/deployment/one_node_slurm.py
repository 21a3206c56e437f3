"""A real SLURM cluster of one node, which listens on loopback only and lives in a scratch folder."""

import ctypes
import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
from deployment.small_study import run
from shared_data import require

SEARCH_PATH = f"{os.environ['PATH']}{os.pathsep}/usr/sbin"
# This cluster has no accounting.
SITE = ["--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "2"]
SITE += ["--slurm-no-account", "--seconds-between-status-checks", "2"]
# The node claims four cores whatever it has, since jobs spend much of their time waiting. A job that uses
# more memory than it asked for is killed.
CONFIGURATION = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=task=1
JobAcctGatherParams=OverMemoryKill
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MinJobAge=3600
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=debug Nodes=ALL Default=YES
"""


def wait_for(condition, what, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.2)
    return found


def jobs(environment):
    """What the controller knows of each job, in the order of submission."""
    lines = run("scontrol", "--oneliner", "show", "job", env=environment).splitlines()
    found = [dict(re.findall(r"(\S+?)=(\S*)", line)) for line in lines if line.startswith("JobId=")]
    return sorted(found, key=lambda job: int(job["JobId"]))


def _free_ports():
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


@contextmanager
def _daemon(environment, *command):
    with subprocess.Popen(command, env=os.environ | environment, stdin=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                process.kill()


@contextmanager
def _leaving_no_process():
    """Without cgroups, a cancelled job's process can outlive the job. Adopt such orphans, and end them."""
    set_child_subreaper, earlier = 36, set(psutil.Process().children(recursive=True))
    ctypes.CDLL(None).prctl(set_child_subreaper, 1, 0, 0, 0)
    try:
        yield
    finally:
        for orphan in set(psutil.Process().children(recursive=True)) - earlier:
            with suppress(psutil.NoSuchProcess):
                orphan.kill()
        ctypes.CDLL(None).prctl(set_child_subreaper, 0, 0, 0, 0)


def _cancel_all(environment):
    run("scancel", "--partition=debug", env=environment)
    wait_for(lambda: not run("squeue", "--noheader", env=environment).strip(), "the jobs to end", 90)


@contextmanager
def running_cluster():
    """Yields the environment variables under which SLURM's commands reach the cluster."""
    tools = all(shutil.which(tool, path=SEARCH_PATH) for tool in ("munged", "slurmctld", "slurmd", "srun"))
    require(os.geteuid() == 0 and tools, "needs root and slurm-wlm")
    host = socket.gethostname().partition(".")[0]
    # The daemons bind to whatever the host's name resolves to.
    require(socket.gethostbyname(host) == "127.0.0.1", f"needs {host} to resolve to 127.0.0.1")
    with ExitStack() as stack:
        # munged wants a short path that everyone can reach, which pytest's folders are not.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-", dir="/tmp")))
        folder.chmod(0o755)
        stack.enter_context(_leaving_no_process())
        for name in ("state", "spool", "bin"):
            (folder / name).mkdir()
        configuration = folder / "slurm.conf"
        configuration.write_text(CONFIGURATION.format(host=host, folder=folder, ports=_free_ports()))
        # Snakemake's plugin removes SLURM_CONF inside a job.
        srun = folder / "bin/srun"
        srun.write_text(f'#!/bin/sh\nSLURM_CONF={configuration} exec {shutil.which("srun")} "$@"\n')
        srun.chmod(0o755)
        environment = {"SLURM_CONF": str(configuration), "PATH": f"{srun.parent}{os.pathsep}{SEARCH_PATH}"}

        run("mungekey", "--create", f"--keyfile={folder}/munge.key", env=environment)
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        stack.enter_context(_daemon(environment, "munged", "-F", f"--socket={folder}/munge.sock", *files))
        wait_for((folder / "munge.sock").exists, "munged", 30)
        stack.enter_context(_daemon(environment, "slurmctld", "-D"))
        stack.enter_context(_daemon(environment, "slurmd", "-D"))
        wait_for(lambda: "idle" in run("sinfo", "--format=%t", env=environment).split(), "the node", 60)
        stack.callback(_cancel_all, environment)
        yield environment
