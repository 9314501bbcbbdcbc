# `make docs` builds the manual with Zensical. It opens from the disk, and loads nothing from outside.
site_name: cpdflow
site_description: When each machine was serviced, and when it is due again, from its sensors.
site_dir: build/site

nav:
  - Start: index.md
  - Tutorials:
      - tutorials/exports.md
      - tutorials/airflow.md
      - tutorials/stream.md
  - How to:
      - how-to/too-many-events.md
      - how-to/missed-service.md
      - how-to/misread-file.md
      - how-to/changing-load.md
      - how-to/grafana.md
  - Reference:
      - detection.md
      - outlook.md
      - files.md
      - maintenance-log.md
      - report.md
      - fleet.md
      - verdicts.md
      - review.md
      - sources.md
      - store.md
      - airflow.md
      - operations.md
      - charts.md
      - streaming.md
      - methods.md
      - papers.md
      - ruptures.md
  - Background:
      - gallery.md
      - glossary.md
      - quality.md
      - speed.md
      - architecture.md
  - Python API:
      - api/detect.md
      - api/searches.md
      - api/costs.md
      - api/penalties.md
      - api/metrics.md
      - api/charts.md
      - api/fleet.md
      - api/airflow.md
      - api/report.md
      - api/simulation.md

theme:
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [assets/manual.css]
extra:
  generator: false
  polyfills: [assets/iframe-worker.js]

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false
              warn_unknown_params: false  # operators take some through **kwargs
            docstring_section_style: list
            filters: ["!^_"]
            members_order: __all__
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_toc_entry: false
            show_source: false
