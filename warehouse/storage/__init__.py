"""Where rows are kept: the store and its manifest, the declarations of the tables, and the published catalog."""
