# Deployments for a process work pool. From the top of the repository:
#
#   export DIRCOMM_PROJECT="$PWD"                    # the folder that holds flows/
#   export DIRCOMM_STORE=/data/net.zarr DIRCOMM_INBOX=/data/inbox DIRCOMM_OUT=/data/communities.csv
#   export DIRCOMM_SCHEDULER=tcp://127.0.0.1:8786    # or "threads"
#   prefect --no-prompt deploy --all --prefect-file deploy/prefect.yaml
#
# Give the worker DIRCOMM_PROJECT too. It runs in a folder of its own, so paths must be absolute.
name: dircomm

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $DIRCOMM_PROJECT }}"

deployments:
  - name: inbox
    entrypoint: dircomm.flows.inbox.flow.sync_inbox
    work_pool:
      name: dircomm
    schedules:
      - interval: 300
    parameters:
      store: "{{ $DIRCOMM_STORE }}"
      inbox: "{{ $DIRCOMM_INBOX }}"
      out: "{{ $DIRCOMM_OUT }}"
      options:
        scheduler: "{{ $DIRCOMM_SCHEDULER }}"

  - name: nightly
    entrypoint: flows/nightly_rebuild.py:nightly_rebuild
    work_pool:
      name: dircomm
    schedules:
      - cron: "30 2 * * *"
        timezone: UTC
    parameters:
      store: "{{ $DIRCOMM_STORE }}"
      out: "{{ $DIRCOMM_OUT }}"
      scheduler: "{{ $DIRCOMM_SCHEDULER }}"
