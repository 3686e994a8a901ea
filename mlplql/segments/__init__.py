"""Where one chain gives way to another."""
