"""The market as one series sees it: prices, shares and actions on its trading days."""
