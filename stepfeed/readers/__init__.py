"""The one reader of time-series tables, and the text and unit handling that plant files share with it."""
