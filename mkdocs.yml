site_name: steadysweep
site_description: Exact sweeps, averages and derivatives of the steady state of open quantum systems
strict: true
use_directory_urls: false    # so that the pages open from a folder, with no server
hooks: [tools/site_hooks.py]

theme:
  name: material
  font: false    # the reader's own, so that no page calls another host
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: teal}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: teal}

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Start:
      - Install: index.md
      - tutorial.md
      - cell-tutorial.md
      - gallery.md
      - from-qutip-and-rydiqule.md
      - surprises.md
  - How to model:
      - atom-examples.md
      - averages.md
      - periodic.md
      - spaces.md
      - baths.md
  - How to measure:
      - calculus.md
      - fluctuations.md
      - observables.md
  - How to work:
      - fitting.md
      - plots.md
      - python.md
      - parallel.md
  - Reference:
      - config.md
      - atoms.md
      - commands.md
      - api.md
      - input.md
      - result-file.md
      - limits.md
  - Explanation:
      - method.md
      - fast-paths.md
      - accuracy.md
      - performance.md
      - conventions.md
      - code-map.md
