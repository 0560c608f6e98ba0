"""Write a cohort table for the Sheffield autism set (doi:10.15131/shef.data.16840351).

The files' numbers do not follow the groups. Each file's EEGLAB `setname` does: it begins with ASD
for an autistic adult and with P for a control. Usage: sheffield_cohort.py FOLDER
"""

import re
import sys
from pathlib import Path

import pandas as pd
from pymatreader import read_mat

GROUPS = {"ASD": "ASD", "P": "control"}


def main(folder: Path) -> None:
    rows = []
    for path in sorted(folder.glob("*.set")):
        content = read_mat(path, variable_names=["EEG", "setname"])
        name = str(content.get("EEG", content).get("setname"))
        if not (match := re.match(r"(ASD|P)\d+", name)):
            sys.exit(f"{path}: its setname '{name}' names no group. Write the table by hand.")
        rows.append({"subject": match[0], "path": path.name, "label": GROUPS[match[1]]})
    if not rows:
        sys.exit(f"{folder}: no .set files. Give the folder that the download unpacks to.")
    table = pd.DataFrame(rows)
    table.to_csv(folder / "cohort.csv", index=False)
    print(f"Wrote {folder / 'cohort.csv'}: {table['label'].value_counts().to_dict()}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
