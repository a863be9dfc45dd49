site_name: hucrf
site_description: Find the products that a query asks for, from a catalog and few labels or none
strict: true
use_directory_urls: false

theme:
  name: material
  font: false # so that the site loads nothing from another host
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options: { warn_missing_types: false }

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - tutorial.md
  - How to:
      - how-to/your-files.md
      - how-to/clicks.md
      - how-to/overrule.md
      - how-to/check-a-model.md
      - how-to/mend-a-filter.md
      - how-to/improve-a-slot.md
      - how-to/serve.md
      - how-to/search-engine.md
      - how-to/update-the-catalog.md
      - how-to/web-pages.md
      - how-to/python.md
      - how-to/transformer.md
      - how-to/encoders.md
      - how-to/sklearn-crfsuite.md
      - how-to/sweeps.md
      - how-to/scale-out.md
  - Concepts:
      - concepts/search.md
      - concepts/filters.md
      - concepts/value-index.md
      - concepts/lattice.md
      - concepts/sources.md
      - concepts/kim-2015.md
      - concepts/celikyilmaz-2013.md
      - concepts/wang-2009.md
      - concepts/architecture.md
  - Measurements:
      - results.md
      - papers.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/settings.md
      - reference/routes.md
      - reference/formats.md
      - reference/datasets.md
