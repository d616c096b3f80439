site_name: poolgate
site_description: Privacy audit and signed release of survival cohort extracts
site_dir: build/manual
use_directory_urls: false  # So that the pages open from a folder, with no server.

theme:
  name: material
  font: false  # Nothing is fetched from the network.
  palette: {primary: blue grey, accent: teal}
  features: [navigation.tabs, navigation.footer, content.code.copy]

extra:
  generator: false

extra_css: [manual.css]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start: index.md
  - Tutorial:
      - tutorial/first-release.md
  - How-to guides:
      - how-to/requesters.md
      - how-to/refusals.md
      - how-to/over-time.md
      - how-to/coordinators.md
      - how-to/recipients.md
      - how-to/reviewers.md
      - how-to/conversation.md
      - how-to/stewards.md
      - how-to/archivists.md
      - how-to/signoff.md
      - how-to/archiving.md
      - how-to/service.md
      - how-to/signing-in.md
      - how-to/deploying.md
      - how-to/upgrading.md
      - how-to/extending.md
  - Reference:
      - reference/glossary.md
      - reference/commands.md
      - reference/requests.md
      - reference/request-keys.md
      - reference/formulas.md
      - reference/time-at-risk.md
      - reference/policies.md
      - reference/policy-keys.md
      - reference/designs.md
      - reference/auto.md
      - reference/analysis.md
      - reference/files.md
      - reference/estimators.md
      - reference/simulations.md
      - reference/api.md
      - reference/formats.md
      - reference/satre.md
  - Explanation:
      - explanation/review-board.md
      - explanation/threat-model.md
      - explanation/risk.md
      - explanation/private-table.md
      - explanation/linkage.md
      - explanation/validation.md
      - explanation/performance.md
      - explanation/architecture.md
