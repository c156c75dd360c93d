"""The pages' back end: a deployment as any number of visitors see it."""
