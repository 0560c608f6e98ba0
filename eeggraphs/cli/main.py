"""The entry point: parse, run a command, and turn mistakes in the input into messages."""

import atexit
import gc
import sys
from collections.abc import Sequence

from eeggraphs.cli.arguments import make_parser, split_settings
from eeggraphs.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, or 2 for a mistake in the input, or 1 if a part failed."""
    if argv is None:
        # The process is ours. Searching torch's million objects for garbage, while they are
        # imported and again at exit, would take seconds.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    parser = make_parser()
    try:
        own, dotted = split_settings(list(sys.argv[1:] if argv is None else argv))
        arguments, rest = parser.parse_known_args(own)
        if arguments.command is None:
            parser.print_help()
            return 2
        from eeggraphs.cli.commands import run

        return run(arguments, rest + dotted)
    except InputError as error:
        print(f"eeggraphs: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("eeggraphs: interrupted. To resume, repeat it without --overwrite.", file=sys.stderr)
        return 130
