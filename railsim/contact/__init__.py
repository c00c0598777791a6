"""One contact patch between elastic half-spaces."""
