"""Where the pipeline runs: Prefect, its server, the schedule and the workers."""
