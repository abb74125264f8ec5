"""Starting, watching and stopping a run, and the channel that serves it."""

from transport.system import why_unsupported

if _why := why_unsupported():  # before a module that the system lacks gives an obscurer error
    raise ImportError(_why)
