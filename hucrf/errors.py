"""The one exception that a user's mistake raises."""


class InputError(ValueError):
    """Bad data, settings or files. The message names the place, the cause and the remedy."""


def missing_extra(purpose: str, extra: str) -> InputError:
    return InputError(
        f"{purpose} needs the '{extra}' extra; in a clone of hucrf, run: pip install '.[{extra}]'"
    )
