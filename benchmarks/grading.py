"""Time to grade 300 students beside the time to grade one, and to set their exercise.

Run with `python benchmarks/grading.py [LEVEL...]`. Whole processes are timed, in turn; each figure
is the median of five. A third of the students get one answer wrong, and one in thirty hands in
a neighbour's. The one student has an exercise of their own. It fails at a ratio of 5 or more.
"""

import csv
import sys
import tempfile
from pathlib import Path

from processes import TRACEQ, in_turn, run

from traceq.classroom.levels import LEVELS

STUDENTS = 300
LIMIT = 5


def set_and_answer(folder, level, count):
    """Sets an exercise, and writes a class's answers as one table and as a file each."""
    setting = run(
        [*TRACEQ, "exercise", "--count", count, "--seed", 1, "--level", level, "-o", folder]
    )
    with open(folder / "key/answers.csv", encoding="utf-8-sig", newline="") as stream:
        header, *key = csv.reader(stream)
    rows = [[f"s{number:03}", *row[1:]] for number, row in enumerate(key)]
    for number, row in enumerate(rows):
        if number % 30 == 29:
            row[2:] = key[number - 1][2:]
        elif number % 3 == 0:
            row[4] = f"{float(row[4]) * 1.3:.3g}"
    with open(folder / "table.csv", "w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([header, *rows])
    (folder / "files").mkdir()
    for row in rows:
        lines = (f"{label}: {cell}\n" for label, cell in zip(header, row, strict=True))
        (folder / "files" / f"{row[0]}.txt").write_text("".join(lines), encoding="utf-8")
    return setting.seconds


def main():
    worst = 0
    for level in sys.argv[1:] or LEVELS:
        with tempfile.TemporaryDirectory() as scratch:
            one, many = Path(scratch, "one"), Path(scratch, "many")
            set_and_answer(one, level, 1)
            print(
                f"{level}: {STUDENTS} variants set in {set_and_answer(many, level, STUDENTS):.1f} s"
            )
            for answers in ("table.csv", "files"):
                runs = in_turn(
                    {
                        f: [*TRACEQ, "grade", f / answers, "--exercise", f, "-o", f / "grades.csv"]
                        for f in (one, many)
                    }
                )
                if f"{STUDENTS} students graded" not in runs[many].output:
                    sys.exit(f"not all were graded:\n{runs[many].output}")
                first, whole = runs[one].seconds, runs[many].seconds
                worst = max(worst, whole / first)
                print(f"  {answers:<10} one {first:.2f} s  all {whole:.2f} s  {whole / first:.1f}×")
    if worst >= LIMIT:
        sys.exit(f"grading {STUDENTS} took {worst:.1f} times as long as grading one")


if __name__ == "__main__":
    main()
