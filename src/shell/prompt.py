"""IPython's prompt, which shows each source that has been left on."""

from typing import Any

from ..lab.session import Lab


def show_sources(ipython: Any, lab: Lab) -> None:
    """Put the names of the sources that may be on ahead of the prompt. A notebook has no prompt, and is left alone."""
    if (prompts := getattr(ipython, "prompts", None)) is None:
        return
    from pygments.token import Token

    usual = prompts.in_prompt_tokens

    def with_sources() -> list[tuple[Any, str]]:
        return [*((Token.OutPrompt, f"[{name} ON] ") for name in lab.sources_on()), *usual()]

    prompts.in_prompt_tokens = with_sources
