"""Writes what Stan gives for each call to table.tsv, and whether it rejects each doubtful one to checks.tsv.

Takes the folder of CmdStan.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from calls import LEFT_OUT, calls
from doubtful import doubtful_calls

HERE = Path(__file__).parent


def program(cases: list[str]) -> str:
    branches = "".join(f"if (k == {k}) value = total({case});\n" for k, case in enumerate(cases))
    functions, values = ((HERE / f"{name}.stan").read_text() for name in ("functions", "values"))
    return f"""functions {{ {functions} }} data {{ int k; }} transformed data {{ real t = 0;\n{values} }}
        generated quantities {{ real value; {branches} }}"""


def value(model: Path, k: int) -> str:
    data, draws = model.with_suffix(".json"), model.with_suffix(".csv")
    data.write_text(f'{{"k": {k}}}')
    options = f"sample num_warmup=0 num_samples=1 algorithm=fixed_param data file={data} output file={draws}"
    run = subprocess.run(
        [model, *options.split(), "sig_figs=17"], capture_output=True, text=True, check=False
    )
    if "Exception" in run.stdout + run.stderr:
        return "rejects"
    run.check_returncode()
    return [line for line in draws.read_text().splitlines() if line[0] != "#"][-1].split(",")[-1]


def main() -> None:
    left_out = " ".join(LEFT_OUT.values()).split()
    valued = [case for case in calls() if case not in left_out]
    cases = valued + [case for case in dict.fromkeys(doubtful_calls()) if case not in left_out]
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "table"
        model.with_suffix(".stan").write_text(program(cases))
        subprocess.run(["make", "O=0", "-C", sys.argv[1], model], check=True)
        results = [(case, value(model, k)) for k, case in enumerate(cases)]
    verdicts = [(case, "rejects" if it == "rejects" else "accepts") for case, it in results[len(valued) :]]
    for name, rows in (("table", results[: len(valued)]), ("checks", verdicts)):
        (HERE / f"{name}.tsv").write_text("".join(f"{case}\t{result}\n" for case, result in rows))


if __name__ == "__main__":
    main()
