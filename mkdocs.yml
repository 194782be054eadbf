# `make site` builds this. manual/site.py adds the README, docs/ and vignettes/ to manual/pages.
site_name: bsdb-glmnet
site_description: Confidence intervals and p-values with more predictors than rows
docs_dir: manual/pages
use_directory_urls: false
strict: true
hooks: [manual/site.py]
watch: [README.md, docs, vignettes]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # so that a reader's browser asks no other host
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
extra_css: [manual.css]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            extensions: [manual/defaults.py]
            filters: ["!^_"]
            heading_level: 2
            members_order: source
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true

nav:
  - Start:
      - Overview: README.md
      - A first analysis: vignettes/first-analysis.md
      - docs/which-call.md
      - When not to trust it: vignettes/when-not-to-trust-it.md
      - docs/warnings.md
      - docs/glossary.md
  - Three studies:
      - A genome: vignettes/markers.md
      - Gene expression: vignettes/gene-expression.md
      - vignettes/time-series.md
  - More examples:
      - vignettes/logistic.md
      - vignettes/dependent-rows.md
      - vignettes/from-r.md
      - vignettes/from-hdi.md
  - Methods:
      - BS-DB and our tuning: docs/method.md
      - Groups: docs/groups.md
      - Other models: docs/models.md
      - docs/dependence.md
      - docs/combinations.md
  - Data:
      - docs/formulas.md
      - docs/input.md
      - docs/genotypes.md
      - docs/gaps.md
      - Single rows: docs/rows.md
  - Reference:
      - Python: docs/python.md
      - reference.md
      - R: docs/r.md
      - Shell: docs/shell.md
      - hdi's functions: docs/hdi.md
  - Evidence:
      - The linear model: docs/coverage.md
      - Other models and options: docs/calibration.md
      - Groups: docs/group-evidence.md
      - docs/benchmarks.md
      - Full results: docs/results/README.md
  - Running and changing it:
      - docs/machines.md
      - docs/upgrading.md
      - docs/architecture.md
