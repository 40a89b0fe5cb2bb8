"""Build with: sphinx-build -W docs docs/_build"""

import skshrink

project = "skshrink"
copyright = "The skshrink developers"
release = skshrink.__version__

extensions = [
    "sphinx.ext.autodoc",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
html_theme = "furo"
autodoc_default_options = {
    "members": True,
    # scikit-learn generates these, with links that only its own manual can resolve.
    "exclude-members": ", ".join(
        f"set_{method}_request"
        for method in ("fit", "partial_fit", "transform", "score")
    ),
}
autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "ignore_pattern": "benchmarks",
    "subsection_order": ["../examples/usage", "../examples/paper"],
    "download_all_examples": False,
}
