site_name: xtram
site_description: Equilibrium populations with honest error bars
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false  # so that the site also works from disk
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - Using it:
      - folding.md
      - questions.md
      - study-file.md
      - own-system.md
      - flattening.md
      - other-engines.md
      - biased-runs.md
      - engine-settings.md
      - batched.md
      - clusters.md
      - python.md
  - Understanding it:
      - method.md
      - paper.md
      - validation.md
  - Reference:
      - reference/xtram.md
      - reference/workflows.md
      - reference/systems.md
      - run-format.md
  - architecture.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., systems, workflows]
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            show_bases: false
            show_source: false
