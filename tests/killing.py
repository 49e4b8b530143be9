"""Run a command on a copy of the study folder `s` for each of its writes, and kill it at that write."""

import itertools
import json
import os
import shutil
import signal
import subprocess
import sys


def kill_at_each_write(command, *args, warm_up=False, **options):
    """Leave the folders killed0, killed1 and so on. With `warm_up`, first run it to the end in `whole`."""
    subprocess.run([sys.executable, __file__, json.dumps([command, warm_up, args, options])], check=True)


def _die_at(step):
    writes = itertools.count()

    def dying(call):
        return lambda *a, **k: os.kill(os.getpid(), signal.SIGKILL) if next(writes) == step else call(*a, **k)

    for name in ("fsync", "rename", "replace", "unlink", "rmdir"):
        setattr(os, name, dying(getattr(os, name)))


def _run(name, warm_up, args, options):
    import mdesign

    command = getattr(mdesign, name)
    if warm_up:
        command(shutil.copytree("s", "whole"), *args, **options)
    for step in itertools.count():
        folder = shutil.copytree("s", f"killed{step}")
        if not os.fork():
            _die_at(step)
            command(folder, *args, **options)
            os._exit(0)
        if not os.wait()[1]:
            break


if __name__ == "__main__":
    _run(*json.loads(sys.argv[1]))
