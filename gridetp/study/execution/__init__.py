"""Running a study on threads or a cluster, whole or in shards, and going on after a stop."""

from gridetp.io.writers.fingerprint import Fingerprint
from gridetp.io.writers.scheduling import compute
from gridetp.study.execution.machine import Machine
from gridetp.study.execution.outputs import Written, check_outputs, write_all
from gridetp.study.execution.run import Run
from gridetp.study.execution.session import running

__all__ = ["Fingerprint", "Machine", "Run", "Written", "check_outputs", "compute", "running", "write_all"]
