"""The colours. None carries a meaning that a word, a symbol or a stroke does not carry too."""

from textual.theme import Theme

THEME = Theme(
    name="streammon",
    primary="#6fd3e6",
    secondary="#7f96c9",
    accent="#c9a4f0",
    success="#86d3a0",
    warning="#e3b96b",
    error="#ff7b80",
    foreground="#d9dfe8",
    background="#11151c",
    surface="#181e28",
    panel="#202836",
    variables={
        "text-muted": "#8a93a3",
        "footer-background": "#181e28",
        "footer-key-foreground": "#6fd3e6",
        "footer-description-foreground": "#8a93a3",
    },
)
