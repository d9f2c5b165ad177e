site_name: seisdepth
use_directory_urls: false  # so that the pages open from a folder, without a server
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the internet
plugins:
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options:
              warnings: false
            show_root_heading: true
            show_source: false
            show_bases: false
validation:
  links:
    anchors: warn
nav:
  - Overview: index.md
  - Start:
      - input.md
      - examples.md
      - fetch.md
      - catalogs.md
      - teaching.md
  - Depth:
      - choosing.md
      - depth.md
      - workbench.md
      - records.md
      - arrivals.md
      - pn.md
      - crustal.md
      - teleseismic.md
      - mechanism.md
      - sequence-depths.md
      - synthetics.md
  - Sequences:
      - first-catalog.md
      - detection.md
      - similarity.md
      - backprojection.md
      - location.md
      - minimum-model.md
      - relocation.md
      - source-size.md
      - statistics.md
      - sequence-view.md
  - The crust:
      - thickness.md
      - study.md
      - refraction.md
      - profile-editor.md
      - rayinvr.md
  - Reference:
      - benchmarks.md
      - everyday.md
      - api.md
      - changelog.md
      - formats.md
      - limits.md
      - parallel.md
      - architecture.md
      - widgets.md
