"""Turns the signals that ask a batch job to end into a flag, which the search reads between generations."""

import signal
from types import FrameType

# XCPU comes at a soft CPU limit, USR2 from LSF and Grid Engine, and HUP when a terminal closes.
_SIGNALS = (signal.SIGUSR1, signal.SIGUSR2, signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGXCPU)


class StopFlag:
    """A repeated signal changes nothing, since SLURM may send TERM twice."""

    def __init__(self) -> None:
        self._raised = False

    def install(self) -> None:
        for number in _SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # respect nohup
                signal.signal(number, self._handle)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)

    def retire(self) -> None:
        """Python drops its handlers as it exits, and a late signal would then turn a saved run into a killed one."""
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)

    def __call__(self) -> bool:
        return self._raised

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self._raised = True
