"""One running filament: it loads the compiled code, calls the kernel and applies the protocol."""
