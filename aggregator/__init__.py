"""The analyst's side: rounds, stored results, reports and local federations."""
