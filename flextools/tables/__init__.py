"""The one reader and writer: formats, dialects, publishers' layouts, time and units."""
