"""Answers in the book's pages, where there is no kernel.

While a page runs, ``forms`` asks each of its checks what it compares. ``static/judge.js`` then
makes those comparisons in the browser. A check of a function cannot be tabulated, so ``excerpt``
takes its source, and ``in_page`` runs it in Pyodide. ``book/answers.py`` puts all this in the site.
"""
