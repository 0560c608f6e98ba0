"""Each command: one call of the Python API, and what to print of its result."""

import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

import eeggraphs
from eeggraphs.cli.arguments import OF_LIGHTNING
from eeggraphs.cli.early import asks_for_help, check_early
from eeggraphs.cli.terminal import notes_last, say, show, show_notes, working
from eeggraphs.errors import InputError, raise_all, require

if TYPE_CHECKING:
    from eeggraphs.workflows.compare import Comparison


def run(arguments: Namespace, settings: list[str]) -> int:
    """Run the parsed command, and return its exit status."""
    check_early(arguments, settings)
    options = vars(arguments)
    command = options.pop("command")
    plain: dict[str, Callable[..., int]] = {"export": _export, "cache": _cache, "list": _list}
    if command in plain:
        require(not settings, f"`{command}` has no setting {' '.join(settings)}. See its --help.")
    elif options.get("out", "") is None:
        require(asks_for_help(settings), "Give a folder for the results with --out.")
        options["out"] = ""
    if command not in ("cache", "list") and "mne" not in sys.modules:
        print(f"eeggraphs {command}: starting...", file=sys.stderr, flush=True)
    if command in plain:
        return plain[command](**options)
    commands: dict[str, Callable[..., int]] = {
        "demo": _demo,
        "inspect": _inspect,
        "cv": _cv,
        "compare": _compare,
        "audit": _audit,
        "score": _score,
    }
    commands |= {name: partial(_lightning, name) for name in OF_LIGHTNING}
    with notes_last():
        return commands[command](settings=settings, **options)


def _cv(**options: Any) -> int:
    with working() as progress:
        result = eeggraphs.cross_validate(None, progress=progress, **options)
    _show_metrics(result.metrics["model"], result.metrics)
    say(f"Report: {result.path / 'report.html'}")
    return 0


def _compare(grid: str | None, **options: Any) -> int:
    try:
        values = dict(yaml.safe_load(grid or "{}"))
    except (yaml.YAMLError, TypeError, ValueError) as error:
        raise InputError(
            "Write --grid as a mapping: '{data.region: [frontal, occipital]}'."
        ) from error
    with working() as progress:
        result = eeggraphs.compare(None, grid=values, progress=progress, **options)
    return _show_comparison(result)


def _demo(**options: Any) -> int:
    with working() as progress:
        result = eeggraphs.demo(progress=progress, **options)
    say("On simulated data:")
    return _show_comparison(result)


def _audit(**options: Any) -> int:
    from eeggraphs.auditing import wording

    with working() as progress:
        result = eeggraphs.audit(None, progress=progress, **options)
    say(wording.audit_sentence(result))
    show(wording.confound_table(result))
    say(*wording.audit_findings(result), f"Report: {Path(options['out']) / 'report.html'}")
    return 0


def _inspect(**options: Any) -> int:
    with working() as progress:
        found = eeggraphs.inspect(progress=progress if sys.stderr.isatty() else None, **options)
    for table in (found.classes, found.trials):
        if len(table):
            show(table)
    say(*(f"{name + ':':<16}{fact}" for name, fact in found.facts.items()))
    show_notes(note for note in found.notes if not note.startswith("Channels left out"))
    if found.facts.get("Windows") == "0":
        say("It gives no window with these settings.")
    raise_all(found.problems)
    say("", "No problems.")
    return 0


def _score(**options: Any) -> int:
    with working() as progress:
        table = eeggraphs.score(progress=progress if sys.stderr.isatty() else None, **options)
    show(table.head(20).round(3))
    say(f"Wrote {len(table)} rows to {options['out']}")
    return 0


def _export(**options: Any) -> int:
    description = eeggraphs.export(**options)
    say(
        *(
            f"{item['name']}: {item['shape']}"
            for item in (*description["inputs"], description["output"])
        )
    )
    say(f"Wrote {options['out']}, described in {options['out']}.json")
    return 0


def _cache(clear: bool, limit: str | None) -> int:
    from eeggraphs.cache import Cache

    cache = Cache()
    if clear:
        cache.clear()
    if limit is not None:
        cache.set_limit(limit)
    most = "no limit" if cache.limit == float("inf") else f"a limit of {cache.limit / 1e6:,.0f} MB"
    say(f"{cache.root}: {cache.size() / 1e6:,.1f} MB, with {most}")
    return 0


def _list() -> int:
    flags = {"presets": "--preset", "graphs": "--data.graph", "features": "--data.features"}
    flags["datasets"] = "--data.cohort.dataset"
    for kind, lines in eeggraphs.choices().items():
        say(f"{kind.title()} ({flags[kind]} NAME):")
        for name, text in lines.items():
            first, *facts = text.splitlines()
            say(f"  {name:<24}{first}", *(f"  {'':<24}{fact}" for fact in facts))
        say("")
    say("For the settings of one: `eeggraphs cv --data.graph.help NAME`, or --data.features.help.")
    return 0


def _lightning(command: Any, **options: Any) -> int:
    outcome = eeggraphs.run_trainer(command, **options)
    if outcome.trainer.is_global_zero:
        if outcome.metrics is not None:
            _show_metrics(outcome.model.display_name, outcome.metrics)
        say(*(f"Wrote {path}" for path in outcome.files))
    return 0


def _show_metrics(name: str, metrics: dict[str, Any]) -> None:
    from eeggraphs.evaluation import wording

    say(wording.run_sentence(name, metrics))
    show(wording.metrics_table(metrics))
    if "by_fold" in metrics:
        show(wording.folds_table(metrics))
    say(*wording.confounds(metrics), *wording.calibration(metrics))
    say(*wording.flat_graphs(name, metrics), *wording.skipped(metrics))


def _show_comparison(result: "Comparison") -> int:
    (sentence, *remarks), table = result.overview()
    say(sentence)
    show(table)
    say(*remarks)
    say(f"Report: {result.path / 'report.html'}")
    return 1 if result.failed else 0
