"""The kind `life`: remaining life with an interval. docs/remaining-life.md has the method."""
