"""How free-text answers are marked: right, wrong, or left for the instructor to review.

Run with `python benchmarks/answers.py`, and add `-v` to list what went to review. The answers in
tests/classroom/corpus are model-written and model-labelled. The reader was tuned on tuning.txt;
the others were written afterwards. It fails if a right answer is marked wrong or a wrong one
right, if a plain answer needs review, or if over 30% of the wordy right ones do.
"""

import re
import sys
from collections import Counter
from pathlib import Path

import pandas as pd

from traceq import grade

CORPUS = Path(__file__).parents[1] / "tests/classroom/corpus"
SIX_JOBS = Path(__file__).parents[1] / "sample_traces/six_jobs.csv"


def marked(half):
    """Each answer's label, its text and its outcome: right, wrong or review."""
    results = []
    parts = re.split(r"(?m)^\[(\w+) (\w+) ?(\w*)\]\n", (CORPUS / f"{half}.txt").read_text("utf-8"))
    for label, question, level, lines in zip(*(parts[n::4] for n in range(1, 5)), strict=True):
        texts = [line.replace("\\n", "\n") for line in lines.splitlines()]
        table = pd.DataFrame({"id": [f"s{n}" for n in range(len(texts))], "typed": texts})
        setting = {"trace": SIX_JOBS, "window": (0, 15), "unit": "s"}
        if level:
            setting, table["variant"] = {"exercise": CORPUS.parent / f"version2/{level}.json"}, "1"
        grades = grade(table, column={question: "typed"}, **setting)
        for text, student in zip(texts, grades.students, strict=True):
            answer = student.answers[question]
            outcome = "right" if answer.verdict == "correct" else "wrong"
            results.append((label, text, "review" if answer.review else outcome))
    return results


def faults(results):
    barred = {("plain", "wrong"), ("plain", "review"), ("right", "wrong"), ("wrong", "right")}
    found = [f"{a} {text!r} went to {b}" for a, text, b in results if (a, b) in barred]
    wordy = [outcome for label, _, outcome in results if label == "right"]
    return found + ["over 30% need review"] * (wordy.count("review") > 0.3 * len(wordy))


def main():
    failed = False
    for half in ("tuning", "measuring", "levels", "hedges"):
        results = marked(half)
        print(f"{half:<12}{'answers':>8}{'right':>8}{'wrong':>8}{'review':>8}")
        for label in ("plain", "right", "wrong"):
            counts = Counter(outcome for each, _, outcome in results if each == label)
            cells = (counts.total(), counts["right"], counts["wrong"], counts["review"])
            print(f"  {label:<10}", *(f"{cell:>7}" for cell in cells), sep=" ")
        for label, text, outcome in results if "-v" in sys.argv else ():
            if (label, outcome) == ("right", "review"):
                print(f"    review: {text!r}")
        for fault in faults(results):
            print(f"    FAULT: {fault}")
            failed = True
    sys.exit(failed)


if __name__ == "__main__":
    main()
