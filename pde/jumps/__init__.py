"""Laws of jump sizes, and their integrals on a grid."""
