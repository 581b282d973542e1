"""Who is at work: named in a run's record and in an acknowledgement."""

import getpass
import os
import socket


def this_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "an unnamed user"


def this_process() -> str:
    return f"{this_user()} on {socket.gethostname()}, pid {os.getpid()}"
