# The weekly run on a team's own Prefect server and worker. See docs/operations.md.
# Edit the workspace and the schedule, then from this folder: prefect --no-prompt deploy --all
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
    concurrency_limit:
      limit: 1
      collision_strategy: ENQUEUE
    work_pool:
      name: lotwise
