"""Pictures of a result, for terminals and as SVG."""

from doublewide._drawing.svg import draw_svg
from doublewide._drawing.text import draw_text

__all__ = ["draw_svg", "draw_text"]
