"""Time and memory for two files that hold much and say little, each read in a fresh process."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import Font

LAST_COLUMN = 16_384
READ = """
import json, resource, sys
from mprh_env import InputError, load_instance
try:
    outcome = f"opens, {load_instance(sys.argv[1]).n_activities} task"
except InputError as error:
    outcome = "refused: " + str(error).split(": ")[1]
usage = resource.getrusage(resource.RUSAGE_SELF)
megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(json.dumps([outcome, usage.ru_utime + usage.ru_stime, megabytes]))
"""


def write_workbook(path: Path, formatted_rows: int) -> None:
    workbook = Workbook()
    workbook.active.append(["project", "activity", "duration", "predecessors"])
    workbook.active.append(["Shed", "Dig", 3])
    for row in range(1, formatted_rows + 1):
        workbook.active.cell(row, LAST_COLUMN).font = Font(bold=True)
    workbook.save(path)


def write_json(path: Path, megabytes: int) -> None:
    project = '{"name":"p","activities":[]},'
    with path.open("w") as file:
        file.write('{"format":"mprh-portfolio","version":1,"resources":[],"projects":[')
        for _ in range(megabytes):
            file.write(project * (10**6 // len(project)))
        file.write("{}]}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="smaller files")
    rows, megabytes = (500, 7) if parser.parse_args().quick else (20_000, 56)
    with tempfile.TemporaryDirectory() as folder:
        files = {
            "A workbook with one task": Path(folder, "plain.xlsx"),
            f"The same, with {rows:,} formatted cells in the last column": Path(folder, "a.xlsx"),
            f"{megabytes} MB of JSON, all empty projects": Path(folder, "a.json"),
        }
        plain, formatted, bulky = files.values()
        write_workbook(plain, 0)
        write_workbook(formatted, rows)
        write_json(bulky, megabytes)
        command = [sys.executable, "-c", READ]
        results = [json.loads(subprocess.check_output([*command, each])) for each in files.values()]
    _, base_seconds, base_memory = results[0]
    print("| File | Outcome | CPU time | Peak memory |\n|---|---|---|---|")
    for label, (outcome, seconds, memory) in zip(files, results, strict=True):
        time = f"{seconds:.1f} s ({seconds / base_seconds:.1f}×)"
        print(f"| {label} | {outcome} | {time} | {memory:.0f} MB ({memory / base_memory:.1f}×) |")


if __name__ == "__main__":
    main()
