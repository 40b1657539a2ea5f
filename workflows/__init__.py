"""Bundled workflows, benches and QA procedures. Data only."""
