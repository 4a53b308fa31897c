"""What inputs and outputs share of file descriptors."""

import select
import termios

# An unplugged device raises any of these, by platform and moment. SerialException is an OSError.
LINK_ERRORS = (OSError, termios.error, EOFError)


def events(descriptor: int, wanted: int, timeout_s: float) -> int:
    """The poll events of one file descriptor, or 0 after the time-out."""
    poll = select.poll()
    poll.register(descriptor, wanted)
    return next((found for _, found in poll.poll(timeout_s * 1000.0)), 0)
