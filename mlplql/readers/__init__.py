"""Files to blocks of coded symbols."""
