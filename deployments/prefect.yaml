# The weekly run on a team's own Prefect server and worker. See docs/operations.md.
# Edit the workspace (twice) and the schedule, then from this folder: prefect --no-prompt deploy --all
name: lotwise

# The worker imports the installed package, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /

deployments:
  - name: weekly
    entrypoint: lotwise.flows.weekly.weekly
    parameters:
      workspace: /srv/lotwise
    schedules:
      # Use the `timezone` of the workspace's lotwise.toml.
      - cron: "0 5 * * 1"
        timezone: UTC
    # No concurrency_limit: Prefect would keep its slot taken after a power cut. The worker runs
    # one flow at a time, and the workspace has its own lock.
    work_pool:
      name: lotwise

  # Starts the weekly run again if it was cut off. Otherwise it does nothing.
  - name: resume
    entrypoint: lotwise.flows.weekly.resume
    parameters:
      workspace: /srv/lotwise
    schedules:
      - cron: "30 * * * *"
    work_pool:
      name: lotwise
