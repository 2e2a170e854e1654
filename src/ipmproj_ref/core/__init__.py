"""Tensors, materials and errors: the layer that everything else builds on."""
