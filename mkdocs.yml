site_name: bandwarden
theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from a CDN
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - how-to/receivers.md
      - how-to/analyzers.md
      - how-to/licenses.md
      - how-to/watch-a-band.md
      - how-to/remote-control.md
      - how-to/dashboard.md
      - how-to/cases.md
      - how-to/view-a-band.md
      - how-to/change-a-class.md
      - how-to/users.md
      - how-to/notifications.md
      - how-to/deploy.md
      - how-to/other-brokers.md
      - how-to/troubleshoot.md
      - how-to/write-a-driver.md
      - how-to/add-a-check.md
  - Reference:
      - reference/commands.md
      - reference/python-api.md
      - reference/configuration.md
      - reference/messages.md
      - reference/files.md
      - reference/masks.md
      - reference/http-api.md
      - reference/standings.md
      - reference/recommendations.md
      - reference/benchmarks.md
      - reference/dependencies.md
      - reference/glossary.md
  - Explanation:
      - explanation/measurement.md
      - explanation/checks.md
      - explanation/deviation.md
      - explanation/scanning.md
      - explanation/band-watch.md
      - explanation/receiver-faults.md
      - explanation/self-test.md
      - explanation/delivery-and-alerts.md
      - explanation/digests.md
      - explanation/architecture.md
