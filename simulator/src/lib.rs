//! Compressors that behave like real ones, behind their controllers' protocols.
