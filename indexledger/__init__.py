"""An event-sourced corporate actions ledger and equity index calculator."""
