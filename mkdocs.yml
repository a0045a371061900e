# `make docs` builds the manual into site/. docs/site_hooks.py fills in the generated pages.
site_name: Ethogym
strict: true
# So that site/index.html can be read straight from the disk.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
extra_css: [site.css]
hooks: [docs/site_hooks.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_section_style: list
            extensions: [docs/doctest_sections.py]
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - interfaces.md
      - commands.md
      - benchmark.md
      - challenge.md
      - barn.md
      - rl-agents.md
      - libraries.md
      - drivers.md
      - robots.md
      - fit.md
      - floor-plans.md
      - own-task.md
      - evolution.md
      - teaching.md
      - bg-tutorial.md
  - Tasks:
      - fuzzy-navigation.md
      - fuzzy-blending.md
      - door-passing.md
      - door-arbitration.md
      - swarm-mapping.md
      - puck-clustering.md
      - puck-pushing.md
      - lidar-navigation.md
      - door-maze.md
      - swarm-exploration.md
  - Agents and papers:
      - fuzzy-agents.md
      - immune-agents.md
      - neural-agents.md
      - lidar-agents.md
      - exploring-agents.md
      - papers.md
  - Reference:
      - api.md
      - command-reference.md
      - bg.md
      - speed.md
      - stability.md
  - Development:
      - architecture.md
      - contributing.md
