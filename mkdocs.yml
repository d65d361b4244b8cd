site_name: transitfit3
theme: { name: readthedocs, highlightjs: false }
use_directory_urls: false
exclude_docs: "*.py*"
validation: { anchors: warn, omitted_files: warn }
nav:
  - Tutorial: index.md
  - Guides: [catalogue.md, recipes.md, priors.md, published-times.md, radial-velocities.md, asking-a-result.md, predicting.md, figures.md, own-models.md, light-curves.md, instruments.md, events.md, against-theory.md, spectra.md, surveys.md]
  - Reference: [config.md, outputs.md, conventions.md, api.md, limits.md, citing.md]
  - How it works: [methods.md, kipping-2016.md, physical-prior.md, validation.md, performance.md, architecture.md]
