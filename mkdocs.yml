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
  - Jobs: [fits.md, life.md, basis.md, allowables.md, equivalency.md, charts.md, plant.md, calibration.md, experiments.md, bins.md]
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
            # Members that only the package's own modules call.
            filters:
              - "!^_"
              - "!^(adopting|positive|law|relative_cov|coded|design|designs|surface|model|full)$"
              - "!^(of|parts|working|assumes|grounds|is_accepted|open_doubts|all_doubts|data|new)$"
              - "!^(with_points|with_limits|without_limits|limits_at|signals_of|signalling|alarm)$"
              - "!^(point_columns|limit_columns|calibrated_sizes|used_limits|next_number|arrivals)$"
              - "!^(fingerprints|passing_notes|lasting_notes|after|restarted)$"
