"""What each rule of the workflow does: read, call the library, write."""
