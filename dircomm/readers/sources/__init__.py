"""Where bytes come from: files, folders and pipes, unpacked and decoded."""
