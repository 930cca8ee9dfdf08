"""The dashboard's database: connections, schema, summaries and retention."""
