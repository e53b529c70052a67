site_name: stepfeed
exclude_docs: |
  *.py
  __pycache__/
use_directory_urls: false  # so that the built site also opens from a folder
theme:
  name: material
  font: false
  palette:
    primary: blue grey
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, search.highlight]
markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as GitHub's, which keeps ø
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Tutorial:
      - Start here: index.md
      - From a lab sheet to ranked actions: tutorial/first-plant.md
      - Gallery of examples: gallery.md
      - Glossary: glossary.md
  - Guides:
      - Describe your plant:
          - guides/influent.md
          - guides/equipment.md
          - guides/sbr.md
          - guides/phosphorus.md
          - guides/ph.md
          - guides/whole-plant.md
      - Decide what to do:
          - guides/advice.md
          - guides/explore.md
          - guides/scenarios.md
          - guides/optimization.md
          - guides/attribution.md
          - guides/uncertainty.md
      - Use your measurements:
          - guides/calibration.md
          - guides/tracking.md
          - guides/flux.md
          - guides/sensor-tank.md
          - guides/site-preference.md
      - Go further:
          - guides/batch.md
          - guides/model-files.md
          - guides/simulation.md
          - guides/long-studies.md
  - Reference:
      - reference/commands.md
      - Options: reference/options.md
      - reference/plant-file.md
      - Keys: reference/keys.md
      - reference/data-files.md
      - reference/results.md
      - Result variables: reference/variables.md
      - reference/report.md
      - reference/models.md
      - Python API: reference/api.md
  - Theory:
      - theory/equations.md
      - theory/municipal.md
      - theory/whole-plant.md
  - Validation:
      - validation/limits.md
      - validation/hofen.md
      - validation/field-evidence.md
      - validation/tracking.md
      - validation/published-plant.md
      - validation/verification.md
      - validation/bsm1.md
      - validation/bsm2.md
      - validation/asmg1.md
  - Development:
      - development/solver.md
      - development/extending.md
      - development/adding-a-unit.md
