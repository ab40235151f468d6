"""Python values and plants as `.plant` text: what `plantc.Builder` and `Model.to_text` run on."""
