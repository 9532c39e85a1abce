# Jupyter Book's settings. Build with `se-lite book`, which executes and stages the pages first.
# Paths start from this folder.
title: State Estimation and Bad Data
author: the se-lite developers
copyright: "2026"
only_build_toc_files: true

execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath, smartquotes]

html:
  favicon: theme/favicon.svg
  use_multitoc_numbering: false

latex:
  use_jupyterbook_latex: false

sphinx:
  config:
    language: en
    extensions: # the defaults less sphinx_thebe, which puts a script error on every page
      - sphinx_togglebutton
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_comments
      - sphinx_external_toc
      - sphinx_design
      - sphinx_book_theme
    html_static_path: [theme]
    html_css_files: [book.css]
    html_js_files: [scrollers.js]
    html_show_search_summary: false # a page opened from disk may not fetch another
    html_context:
      default_mode: auto
    html_theme_options:
      home_page_in_toc: true
      navbar_persistent: []
      extra_footer: Text under CC BY 4.0; code under the MIT licence.
      search_bar_text: Search the book
      navigation_with_keys: false # the arrow keys belong to the widgets
    mathjax_path: mathjax/tex-svg-full.js
    mathjax3_config:
      options:
        enableMenu: false # its entries load further scripts
    myst_heading_anchors: 3
    nb_ipywidgets_js: {}
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    numfig: false # se_lite.course numbers figures, alike in the book and the notebooks
