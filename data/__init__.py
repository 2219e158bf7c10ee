"""The example workspace, and the generator of its made-up sales."""
