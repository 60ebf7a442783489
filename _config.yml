title: Chaos and basins in a noisy map
author: the noisymaps authors
copyright: ""
only_build_toc_files: true
exclude_patterns: [".*", _build, build, dist, lib, tests, README.md, book/slides, book/instructor]

# Set this to https://github.com/OWNER/NAME, and pages get Colab and Binder buttons.
repository:
  url: ""

execute:
  execute_notebooks: inline # book/_ext/replay.py supplies the outputs
  eval_regex: ".+" # any expression, f-strings included
  timeout: -1
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [book/references.bib]

sphinx:
  local_extensions:
    claims: book/_ext
    notices: book/_ext
    numbering: book/_ext
    publishing: book/_ext
    ranking: book/_ext
    replay: book/_ext
  config:
    # The whole list, because Jupyter Book's own includes sphinx_thebe, whose script fails on load.
    extensions:
      - sphinx.ext.autodoc
      - sphinx.ext.autosummary
      - sphinx.ext.mathjax
      - sphinx.ext.napoleon
      - sphinx_togglebutton
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_comments
      - sphinx_external_toc
      - sphinx_design
      - sphinx_book_theme
      - sphinx-mathjax-offline
      - sphinx_exercise
      - sphinx_proof
      - sphinxcontrib.bibtex
      - claims
      - notices
      - numbering
      - publishing
      - ranking
      - replay
    language: en
    html_show_copyright: false
    html_show_search_summary: false # summaries are fetched, which a page on disk may not do
    html_static_path: [book/_static]
    html_css_files: [book.css, phone.css]
    html_context: {default_mode: auto}
    html_theme_options:
      home_page_in_toc: true
      navbar_persistent: [] # or a second search box gets a bar to itself
      search_bar_text: Search this book
      show_toc_level: 2
    nb_merge_streams: true
    nb_render_markdown_format: myst
    bibtex_default_style: plain
    autodoc_member_order: bysource
    autodoc_preserve_defaults: true
    autodoc_typehints: none # NumPy's aliases would expand to several lines each
    autosummary_generate: false
    napoleon_google_docstring: false
    napoleon_attr_annotations: false
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_use_rtype: false
    default_role: literal
    # Types from other packages stay plain text: linking them would need the network.
    nitpick_ignore_regex:
      - ["py:(class|data|obj|exc)", '(?!noisymaps\.).*']
