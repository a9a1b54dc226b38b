"""The one reader of CSV and XLSX time series. No database."""
