"""The bytes of files, folders and pipes, decompressed and decoded."""
