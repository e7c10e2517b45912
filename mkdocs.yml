site_name: ClusterPrism
site_description: Find the clusters in a table and the few dimensions that show them.
site_dir: build/site
# Links end in .html, so that the built site also opens from a folder.
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Install: install.md
  - Tutorial: tutorial.md
  - A notebook: notebook.ipynb
  - Guides:
      - Read and prepare data: data.md
      - Cluster a survey: surveys.md
      - "Logs, panels and new waves": logs.md
      - Fit and read the results: user-guide.md
      - Judge the clusters: deciding.md
      - Latent classes for a paper: latent.md
      - Describe and pass on: segments.md
      - Export the rows: exports.md
      - The typing tool: typing-tool.md
      - Keep and share your work: workspace.md
      - Work in Python: python.md
      - Use the command line: cli.md
      - Teach with it: teaching.md
      - Run a shared server: deployment.md
  - Reference:
      - Python API:
          - clusterprism: api/clusterprism.md
          - Estimators: api/engine.md
          - Diagnostics: api/engine.diagnostics.md
          - Tables: api/clusterprism.tables.md
      - How the default chooses: automatic.md
      - Defaults: defaults.md
      - Methods: methods.md
      - The discriminant mixture: mixture.md
      - Project file: project-file.md
      - Upgrading: upgrading.md
      - Sample tables: sample_data/README.md
  - Evidence:
      - Benchmarks: benchmarks.md
      - Published values: published.md
  - Develop:
      - Contributing: CONTRIBUTING.md
      - Architecture: architecture.md

theme:
  name: material
  logo: assets/icon.svg
  favicon: assets/icon.svg
  # The default fonts come from another host.
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, toc.follow]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: white }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: black }

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

hooks:
  - tools/site_hooks.py

plugins:
  - search
  - mkdocs-jupyter: { execute: true, allow_errors: false, include: ["*.ipynb"], include_source: true, cache: false }
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [tools/composed_docstrings.py]
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            filters: ["!^_"]
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_labels: false
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
