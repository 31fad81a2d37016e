"""Exercises: solving (`solution`), setting (`exercises`) and grading (`grading`).

A `Problem` holds a few jobs and a window in exact fractions. Under a folder and a rubric of
version 1, a plain answer must get the same marks in every release. Correcting a misread answer is
no break of that promise.
"""
