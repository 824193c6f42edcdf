"""Python runs this as it starts. It holds a worker process there, so that a test can strike at that moment."""

import os
import select
import sys
import time

if "--pipe" in sys.orig_argv:
    select.select([int(sys.orig_argv[-1])], [], [])  # until the parent has sent the worker its orders
    open(os.path.join(os.environ["GATE"], f"{os.getpid()}.held"), "w").close()
    while not os.path.exists(os.path.join(os.environ["GATE"], "open")):
        time.sleep(0.02)
