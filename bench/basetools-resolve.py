"""Runs EDK II's `build` with the given arguments, and stops it just before it generates code."""
import os
import sys

SOURCE = os.path.join(os.environ["EDK_TOOLS_PATH"], "Source", "Python")
sys.path[:0] = [os.path.join(SOURCE, "build"), SOURCE]
import build
from Common.BuildToolError import FILE_NOT_FOUND
from Common.Misc import PathClass

validate = PathClass.Validate


def tolerate_empty_submodules(self, *args, **kwargs):
    code, message = validate(self, *args, **kwargs)
    return (0, "") if code == FILE_NOT_FOUND else (code, message)


def stop(*_args):
    print("resolved", flush=True)
    os._exit(0)


PathClass.Validate = tolerate_empty_submodules
build.Build.StartAutoGen = stop
build.Main()
os._exit(1)
