site_name: offkilter
site_description: Outliers in tables, matrices, networks and covariances, with a reason for each flag
use_directory_urls: false # so that the built site also opens from disk
hooks: [tools/manual.py]

theme:
  name: material
  font: false # no request leaves the reader's machine
  features: [navigation.sections, content.code.copy, search.highlight]
  palette: { primary: blue grey }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: ["tools/manual.py:Choices"]
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warnings: false } # a parameter whose name and type say it all has no sentence
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false

markdown_extensions:
  - tables
  - admonition
  - toc:
      permalink: true
      slugify: !!python/name:markdown.extensions.toc.slugify_unicode # as on a git host
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences

not_in_nav: results/published/*/*.md

validation:
  links: { anchors: warn, unrecognized_links: warn }

# Paths are from the repository's root; see tools/manual.py.
nav:
  - Home: README.md
  - Start:
      - docs/tutorial.md
      - docs/choosing.md
      - docs/from-r.md
  - Methods:
      - docs/scan.md
      - docs/mcd.md
      - docs/mrcd.md
      - docs/mixed.md
      - docs/matrix.md
      - docs/edgewise.md
      - docs/glasso.md
  - Reference:
      - docs/command-line.md
      - docs/files.md
      - docs/columns.md
      - docs/scale.md
      - docs/api.md
      - API from the docstrings:
          - Detectors: reference/offkilter.md
          - columns: reference/offkilter.columns.md
          - scan: reference/offkilter.scan.md
          - robust: reference/offkilter.robust.md
          - matrix: reference/offkilter.matrix.md
          - edgewise: reference/offkilter.edgewise.md
          - mixed: reference/offkilter.mixed.md
          - glasso: reference/offkilter.glasso.md
          - io: reference/offkilter.io.md
          - examples: reference/offkilter.examples.md
  - Evidence:
      - docs/realdata.md
      - docs/performance.md
      - The four papers: results/published/README.md
      - docs/discrepancies.md
      - docs/reproducing.md
      - config/README.md
      - docs/data.md
  - Develop:
      - CONTRIBUTING.md
      - docs/architecture.md
