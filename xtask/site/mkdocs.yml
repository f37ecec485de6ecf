# `cargo xtask site` builds this. pages.py adds the pages that docs/ does not hold, and the menu.
site_name: hexwarp
docs_dir: ../../docs
use_directory_urls: false
hooks: [pages.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
  # The menu leads to the browser page, which is added after MkDocs has run.
  nav: { not_found: info }
not_in_nav: /source/

theme:
  name: material
  font: false
  features: [navigation.footer, search.highlight]
extra_css: [style.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # Headings get the same anchors as on GitHub.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search:
      separator: '[\s\-.,:=()`]+'
  - mkdocstrings:
      handlers:
        python:
          paths: [../../crates/python/python]
          options:
            allow_inspection: false
            extensions: [docstrings.py]
            docstring_style: null
            filters: ["!^_", "^__call__$", "^__init__$"]
            inherited_members: true
            members_order: source
            group_by_category: false
            merge_init_into_class: true
            show_bases: false
            show_root_members_full_path: true
            show_root_toc_entry: false
            separate_signature: true
            line_length: 1000
            show_source: false
