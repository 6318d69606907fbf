"""The report and notices: their wording, charts and templates."""
