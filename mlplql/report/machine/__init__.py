"""For programs: JSON, TSV, CSV and the formats of the field."""
