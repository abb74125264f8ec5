import os

from hypothesis import settings

import hopwave.scenarios  # noqa: F401 - tests of `topologies` alone need the descriptions too

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
