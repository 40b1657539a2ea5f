"""The colours that workbooks, PDFs and plots share, as RRGGBB, and the papers that they print on."""

from typing import Literal

Paper = Literal["a4", "letter"]

INK, GREY, RULE, NAVY = "1F2328", "59636E", "D1D9E0", "1F3A5F"
RED, GREEN = "B3261E", "1A7F37"
# Backgrounds.
GOOD, CAUTION, BAD, SHADE = "DFF3E3", "FFF4CE", "FBE0DD", "EEF2F6"
# Lines. The first seven are Okabe and Ito's, which colour-blind readers can tell apart.
LINES = ("0072B2", "D55E00", "009E73", "CC79A7", "E69F00", "56B4E9", "000000", "7F3C8D", "8C564B", "7F7F7F")
VOLTAGE, CURRENT, TEMPERATURE = LINES[:3]
