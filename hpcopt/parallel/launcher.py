"""What the environment says of how this process was started. Needs neither MPI nor NumPy."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

# mpirun's own variables come first: inside an allocation, SLURM's describe the step that started mpirun's daemons.
# SLURM_NTASKS is of no use, since a serial run inside sbatch has it too.
_VARIABLES = (
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("a PMI launcher (MPICH's mpirun, or srun --mpi=pmi2)", "PMI_RANK", "PMI_SIZE"),
    ("srun", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
_RANK_ONLY = ("PMIX_RANK", "PMI_RANK", "PMI_ID", "PALS_RANKID", "ALPS_APP_PE")
_PROGRAMS = ("hydra_pmi_proxy", "mpiexec", "mpirun", "prterun", "prted", "orterun", "orted")


@dataclass(frozen=True)
class Launch:
    name: str = ""  # empty without a launcher
    rank: int = 0
    size: int | None = 1  # None where the launcher does not say


def detect() -> Launch:
    env = os.environ
    for name, rank, size in _VARIABLES:
        interactive_shell = name == "srun" and "SLURM_PTY_PORT" in env
        if env.get(rank, "").isdecimal() and env.get(size, "").isdecimal() and not interactive_shell:
            return Launch(name, int(env[rank]), int(env[size]))
    for rank in _RANK_ONLY:
        if env.get(rank, "").isdecimal():
            return Launch(f"a launcher that sets {rank}", int(env[rank]), None)
    return Launch()


def terminal_width() -> int | None:
    """The width of the terminal that this process's output reaches, or None if it goes to a file or a pipe.

    A launcher puts its own pipe or pseudo-terminal in between, so on Linux it is the launcher's output that is asked.
    """
    if os.environ.get("TERM", "dumb") == "dumb":
        return None
    try:
        launcher = _outermost_launcher()
        if launcher is None:
            return os.get_terminal_size(sys.stdout.fileno()).columns or 80
        device = os.readlink(f"/proc/{launcher}/fd/1")
        if not device.startswith(("/dev/pts/", "/dev/tty")):
            return None
        descriptor = os.open(device, os.O_WRONLY | os.O_NOCTTY)
        try:
            return os.get_terminal_size(descriptor).columns or 80
        finally:
            os.close(descriptor)
    except (OSError, ValueError):
        return None


def _outermost_launcher() -> int | None:
    found, pid = None, os.getppid()
    while (record := Path(f"/proc/{pid}/stat")).exists():
        name, _, rest = record.read_text(errors="replace").partition("(")[2].rpartition(")")
        if not name.startswith(_PROGRAMS):
            break
        found, pid = pid, int(rest.split()[1])
    return found
