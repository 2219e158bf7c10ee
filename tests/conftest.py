from hypothesis import settings

import lotwise.flows  # noqa: F401  (turns telemetry off before any test imports Prefect)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
