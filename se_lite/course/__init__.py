"""Turns the course's MyST sources into the book and into a student's notebooks.

::

    sources -> editions -+-> execute -> book -+-> sync
                         +-----------> lab  --+

``sources`` finds and reads the pages (``labs`` derives the student's version of a lab on the way).
``editions`` adapts a page to where it will be read, with ``markup``, ``maths`` and ``references``.
``sync`` writes a folder without harming what its owner has put there. None of this is public.
"""
