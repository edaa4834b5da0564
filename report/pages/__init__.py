"""A study's page for one subject: its queries, its tables, and the numbers that its charts are drawn from."""
