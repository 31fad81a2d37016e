"""How free-text answers and whole papers are marked: right, wrong, blank, or left for review.

Run with `python benchmarks/answers.py [NAME...]`, and add `-v` to list the right answers that went
to review. The files in tests/classroom/corpus are model-written and model-labelled. It fails if an
answer is mismarked without review, or if a plain one or over 15% of the right ones need review.
"""

import re
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from traceq import grade

CORPUS = Path(__file__).parents[1] / "tests/classroom/corpus"
SIX_JOBS = Path(__file__).parents[1] / "sample_traces/six_jobs.csv"
MOST_REVIEWED = 0.15
OUTCOMES = ("right", "wrong", "blank", "review")


class Result(NamedTuple):
    #: "plain" (and right), "right", "wrong" or "blank".
    label: str
    outcome: str
    text: str
    why: str | None


def setting(level):
    """The stored exercise of a level, or with no level the six jobs."""
    if not level:
        return {"trace": SIX_JOBS, "window": (0, 15), "unit": "s"}
    [path] = CORPUS.parent.glob(f"version*/{level}.json")
    return {"exercise": path}


def result(label, answer):
    outcome = {"correct": "right", "blank": "blank"}.get(answer.verdict, "wrong")
    text = f"{answer.question.name}: {answer.given!r}"
    return Result(label, "review" if answer.review else outcome, text, answer.review)


def marked(name):
    """The results for a file of answers under lines such as [right delay mg1]."""
    results = []
    parts = re.split(r"(?m)^\[(\w+) (\w+) ?(\w*)\]\n", (CORPUS / f"{name}.txt").read_text("utf-8"))
    for label, question, level, lines in zip(*(parts[n::4] for n in range(1, 5)), strict=True):
        texts = [line.replace("\\n", "\n") for line in lines.splitlines()]
        table = pd.DataFrame({"id": [f"s{n}" for n in range(len(texts))], "typed": texts})
        if level:
            table["variant"] = "1"
        grades = grade(table, column={question: "typed"}, **setting(level))
        results += [result(label, student.answers[question]) for student in grades.students]
    return results


def marked_papers(name):
    """The same for papers under lines such as "=== mg1 r r w b", with a label for each question."""
    results = []
    labels = {"r": "right", "w": "wrong", "b": "blank"}
    parts = re.split(r"(?m)^=== (\w+) (.*)\n", (CORPUS / f"{name}.txt").read_text("utf-8"))
    for level, letters, text in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "a.txt").write_text(f"Variant: 1\n{text}", "utf-8")
            [student] = grade(folder, **setting("" if level == "six" else level)).students
        answers = zip(letters.split(), student.answers.values(), strict=True)
        results += [result(labels[letter], answer) for letter, answer in answers]
    return results


def results_of(name):
    return marked_papers(name) if "papers" in name else marked(name)


def faults(results):
    allowed = {"plain": ["right"], **{label: [label, "review"] for label in OUTCOMES}}
    mismarked = (each for each in results if each.outcome not in allowed[each.label])
    found = [f"{each.label} {each.text} went to {each.outcome}" for each in mismarked]
    right = [each.outcome for each in results if each.label in ("plain", "right")]
    if right.count("review") > MOST_REVIEWED * len(right):
        found.append(f"over {MOST_REVIEWED:.0%} of the right answers need review")
    return found


def main():
    failed = False
    names = [name for name in sys.argv[1:] if name != "-v"]
    for name in names or sorted(path.stem for path in CORPUS.glob("*.txt")):
        results = results_of(name)
        print(f"{name:<16}", *(f"{heading:>7}" for heading in ("answers", *OUTCOMES)))
        for label in ("plain", *OUTCOMES):
            if counts := Counter(each.outcome for each in results if each.label == label):
                cells = (counts.total(), *(counts[outcome] for outcome in OUTCOMES))
                print(f"  {label:<14}", *(f"{cell:>7}" for cell in cells))
        for each in results if "-v" in sys.argv else ():
            if each.outcome == "review" and each.label != "wrong":
                print(f"    {each.label} {each.text}: {each.why}")
        for fault in faults(results):
            print(f"    FAULT: {fault}")
            failed = True
    sys.exit(failed)


if __name__ == "__main__":
    main()
