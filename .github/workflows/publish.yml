# Build the book and deploy it to GitHub Pages. In the repository's settings, set the source of
# Pages to "GitHub Actions". A copy goes on the gh-pages branch, because Colab and Binder read the
# notebooks from a repository and not from a site.
name: Publish

on:
  push:
    branches: [main]
  workflow_dispatch:
    inputs:
      scale:
        description: The size of the experiments
        type: choice
        options: [quick, paper]
        default: quick

# A run is never cut short, which could leave the branch newer than the site.
concurrency:
  group: publish
  cancel-in-progress: false

jobs:
  build:
    permissions:
      contents: write # to push the branch
    runs-on: ubuntu-latest # has Chrome, for the PDF
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: make book pdf # named, so that the run fails if it cannot be printed
        env:
          NOISYMAPS_SCALE: ${{ inputs.scale || 'quick' }}
      - run: .github/push-site
        env:
          GIT_AUTHOR_NAME: github-actions[bot]
          GIT_AUTHOR_EMAIL: github-actions[bot]@users.noreply.github.com
          GIT_COMMITTER_NAME: github-actions[bot]
          GIT_COMMITTER_EMAIL: github-actions[bot]@users.noreply.github.com
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  deploy:
    needs: build
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    runs-on: ubuntu-latest
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
