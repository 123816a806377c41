# The deployments of `gridage serve`, for teams with their own Prefect server and workers.
# Set GRIDAGE_PROJECT to the project folder as the workers see it, and the time zone below, then run
# `prefect deploy --all`. docs/reference/running.md has the whole recipe.
# With several projects on one server, also set GRIDAGE_SUFFIX to a word for each, such as -north.
name: gridage

# gridage is installed on the workers, so there is no code to fetch.
pull: []

definitions:
  common: &common
    entrypoint: gridage.flows.orchestration.reliability_flow
    parameters:
      folder: "{{ $GRIDAGE_PROJECT }}"
    concurrency_limit:
      limit: 1
      collision_strategy: ENQUEUE  # CANCEL_NEW would drop the files that arrive during a run.
    work_pool:
      name: gridage

deployments:
  - name: "nightly{{ $GRIDAGE_SUFFIX }}"
    <<: *common
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC  # the network's

  - name: "on-new-data{{ $GRIDAGE_SUFFIX }}"
    <<: *common
    triggers:
      # `gridage watch DIR` emits the event. Those within 10 s of the first make no run of their own:
      # the run starts later, and so reads their files.
      - type: event
        expect: [gridage.inbox.changed]
        match:
          prefect.resource.id: gridage.project.*
          gridage.deployment: "{{ $GRIDAGE_PROJECT }}{{ $GRIDAGE_SUFFIX }}"
        within: 10
        schedule_after: 11
