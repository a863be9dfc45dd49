"""The one exception that a user's mistake raises."""


class InputError(ValueError):
    """Raised when data, a file or a setting cannot be used. The message says what to do."""


def missing_extra(purpose: str, extra: str) -> InputError:
    return InputError(
        f"{purpose} needs the '{extra}' extra; in a clone of hucrf, run: pip install '.[{extra}]'"
    )
