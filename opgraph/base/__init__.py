"""What every layer needs: errors, names, validation, text and the compilation of kernels."""
