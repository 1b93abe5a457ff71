"""What each signal that operators send means. Left alone, any would kill without a drain."""

import signal

STOP = (signal.SIGTERM, signal.SIGINT, signal.SIGQUIT)
RELOAD = signal.SIGHUP
IGNORED = (signal.SIGUSR1, signal.SIGUSR2)
