"""The commands and their own flags. Nothing heavy is imported, so `--help` answers at once."""

from argparse import ArgumentParser, ArgumentTypeError, RawDescriptionHelpFormatter
from typing import Any, NoReturn

from eeggraphs import __version__
from eeggraphs.errors import InputError, suggestion
from eeggraphs.presets import preset_names

OF_LIGHTNING = {
    "fit": "train on one hold-out by subject (LightningCLI)",
    "validate": "measure a checkpoint on its validation subjects",
    "test": "measure a checkpoint on its test subjects",
    "predict": "write a checkpoint's predictions for its test subjects",
}

_SETTINGS = """settings:
  --data.path PATH      a cohort table, BIDS root, folder of class folders or feature table
  --folds 5             a number, loso, holdout, or a covariate such as site
  --within_subject true  a model for each person; --folds counts blocks in time, or is a covariate
  --data.trials.events '[A, B]'  labels from events; also --data.trials.tmin, tmax and label
  --data.unusable skip  go on without recordings that cannot be used; the default is stop
  --repeats 1           how often to divide the subjects afresh
  --seed 0              decides the folds and the initial weights
  --threads 1           CPU threads for each fold
  --tune '{KEY: [A, B]}'  values to choose among inside each fold
  --calibrate true      fit a scale and an offset for the outputs, on inner folds
  --confounds '[age, sex]'  also report their own score, and the model's among people alike in them
  --data.test_path PATH  test on a second cohort; see also --data.test_classes
  --data.align subject  centre each subject's features, or each site's: any column
  --KEY VALUE           any other setting, such as --data.graph plv or --trainer.max_epochs 5

more:
  eeggraphs list                       the presets, graphs and features
  eeggraphs cv --data.graph.help plv   the settings of one graph; also --data.features.help
  eeggraphs cv --print_config          all settings, with their values
  eeggraphs fit --help                 what each of them means"""

_READING = """settings:
  --data.reading.KEY VALUE        such as sfreq, ch_names, unit, montage, rename
  --data.cohort.KEY VALUE         such as label, label_pattern, task, classes
  --data.preprocessing.KEY VALUE  such as condition, tmin, tmax
  --data.trials.KEY VALUE         events, tmin, tmax
  --data.unusable skip            go on without recordings that cannot be used"""


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if "COMMAND: invalid choice" in message:
            name, *choices = (
                message.partition("choice: ")[2].replace("'", "").replace(",", " ").split()
            )
            message = (
                f"unknown command '{name}'.{suggestion(name, [c.strip(')') for c in choices[2:]])}"
            )
        raise InputError(
            f"{message.rstrip('.')}{'' if message.endswith('?') else '.'} See `{self.prog} --help`."
        )


def _jobs(text: str) -> int | str:
    try:
        return text if text == "auto" else int(text)
    except ValueError:
        raise ArgumentTypeError(f"'{text}' is neither a number nor auto") from None


def make_parser() -> ArgumentParser:
    """The parser. Whatever it does not know is a dotted setting, for the command to check."""
    parser = _Parser(
        prog="eeggraphs",
        description="Graph neural networks for EEG, tested on subjects they have not seen.",
        epilog=f"Presets: {', '.join(preset_names())}. Start with `eeggraphs demo`.",
    )
    parser.add_argument("--version", action="version", version=f"eeggraphs {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    flags: dict[str, dict[str, Any]] = {
        "--preset": {"metavar": "NAME", "help": "a named pipeline (default: default)"},
        "--config": {"metavar": "FILE", "action": "append", "help": "settings in YAML"},
        "--out": {"metavar": "DIR", "help": "the folder for the results"},
        "--jobs": {
            "metavar": "N",
            "type": _jobs,
            "default": "auto",
            "help": "processes at a time (default: auto, by cores, memory, GPUs and work)",
        },
        "--scheduler": {"metavar": "ADDRESS", "help": "run the folds on this Dask cluster"},
        "--overwrite": {"action": "store_true", "help": "start afresh, replacing the run in --out"},
        "--trust": {
            "metavar": "CLASS",
            "nargs": "+",
            "default": [],
            "help": "your own classes in a checkpoint",
        },
    }

    def command(
        name: str, summary: str, names: str, epilog: str | None = None, **more: Any
    ) -> ArgumentParser:
        own = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=epilog,
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,
            **more,
        )
        for flag in names.split():
            own.add_argument(
                *(["-c"] if flag == "config" else []), f"--{flag}", **flags[f"--{flag}"]
            )
        return own

    demo = command("demo", "simulate a cohort, and compare graphs on it", "out jobs overwrite")
    demo.set_defaults(out="runs/demo")
    inspect = command(
        "inspect",
        "show what a recording or cohort holds, and all its problems",
        "preset config jobs",
        _READING,
    )
    inspect.add_argument("path", metavar="PATH", help="a recording or a cohort")
    command(
        "cv", "cross-validate one pipeline", "preset config out jobs scheduler overwrite", _SETTINGS
    )
    compare = command(
        "compare",
        "compare pipelines on the same folds",
        "config out jobs scheduler overwrite",
        _SETTINGS,
    )
    compare.add_argument(
        "--presets", "--preset", metavar="NAME", nargs="+", default=[], help="named pipelines"
    )
    compare.add_argument(
        "--graphs", metavar="NAME", nargs="+", default=[], help="graphs to try in each"
    )
    compare.add_argument(
        "--cohorts", metavar="PATH", nargs="+", default=[], help="several, in place of --data.path"
    )
    compare.add_argument("--grid", metavar="'{KEY: [A, B]}'", help="other settings to try")
    audit = command(
        "audit",
        "look for duplicates, confounds and leaks",
        "preset config out jobs overwrite",
        _SETTINGS,
    )
    audit.add_argument("--permutations", metavar="N", type=int, default=1000, help="label shuffles")
    for name, summary in OF_LIGHTNING.items():
        command(name, summary, "preset config trust", add_help=False)

    score = command("score", "apply a model to new recordings", "trust", _READING)
    export = command("export", "write a model as ONNX or a torch.export program", "trust")
    for own, endings in ((score, "FILE.csv"), (export, "FILE.onnx|FILE.pt2")):
        own.add_argument("model", metavar="MODEL", help="a checkpoint or a cv folder")
        own.add_argument("--out", metavar=endings, required=True, help="the file to write")
    score.add_argument("recordings", metavar="RECORDING", nargs="+", help="recordings, or a table")
    score.add_argument(
        "--missing",
        choices=["interpolate", "refuse"],
        default="interpolate",
        help="for electrodes that a recording lacks",
    )
    cache = command("cache", "show the cache's place and size", "")
    cache.add_argument("--clear", action="store_true", help="delete its content")
    cache.add_argument("--limit", metavar="SIZE", help="keep at most this much: 5GB, or none")
    command("list", "show the presets, graphs and features", "")
    return parser


def split_settings(words: list[str]) -> tuple[list[str], list[str]]:
    """A command's own words, and the dotted settings, whose values argparse would misplace."""
    own: list[str] = []
    dotted: list[str] = []
    waiting = False
    for word in words:
        key, equals, _ = word.partition("=")
        is_setting = word.startswith("--") and "." in key
        (dotted if is_setting or (waiting and not word.startswith("--")) else own).append(word)
        waiting = is_setting and not equals
    return own, dotted
