"""Steps that work the CVS, the analysers and the particle counter."""
