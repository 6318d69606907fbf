"""Corporate action notifications in ISO 15022 and ISO 20022."""
