site_name: censtat
site_dir: build/site
use_directory_urls: false
strict: true
theme:
  name: readthedocs
  highlightjs: false
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - Data: [input.md, screens.md, commands.md]
  - Jobs: [fits.md, life.md, basis.md, allowables.md, charts.md, plant.md, calibration.md, experiments.md, bins.md]
  - Background: [methods.md, validation.md, performance.md, upgrading.md, architecture.md]
  - api.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            show_root_heading: true
            heading_level: 3
            show_source: false
