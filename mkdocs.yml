# `make docs` builds this into out/site. The scripts in docs/site add the README, the examples, the
# reference and the list of figures.
site_name: opgraph
site_dir: out/site
strict: true
hooks: [docs/site/hooks.py]
exclude_docs: |
  /site/*.py
  __pycache__/
not_in_nav: |
  /files/
  /figures/*/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Optimise my function:
      - optimising.md
      - spaces.md
      - constraints.md
      - catalogue.md
      - multi-objective.md
      - discrete.md
      - cma-es.md
      - command-line.md
      - coming-from.md
  - Use a slow simulator:
      - external-programs.md
      - expensive.md
      - parallel.md
  - Build an algorithm:
      - composing.md
      - combining.md
      - plugins.md
      - glossary.md
  - Debug it:
      - debugging.md
      - changing.md
  - Compare algorithms:
      - experiments.md
  - Work on opgraph:
      - architecture.md
      - contributing.md

theme:
  name: material
  font: false # It would be fetched from the network.
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight, toc.follow]
extra:
  generator: false
  polyfills: [site/iframe-worker.js] # With this name, the offline plugin fetches none of its own.
extra_css: [site/style.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # as GitHub does

plugins:
  - search:
      separator: '[\s\-.,()=]+'
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: { warnings: false }
            line_length: 88
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_labels: false
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
