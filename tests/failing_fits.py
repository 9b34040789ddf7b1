"""Stand-ins for fine-tuning, in a module that the fitting process can import."""

import os
import shutil


def copy_decoder(source, recordings, out):
    shutil.copytree(source, out)


def die(recordings, out):
    os._exit(7)
