"""Stand-ins for fine-tuning, in a module that the fitting process can import."""

import os
import shutil

from mi_deep.online.status import Account


def copy_decoder(source, recordings, left_out, out):
    shutil.copytree(source, out)
    return Account("a copy")


def die(recordings, left_out, out):
    os._exit(7)
