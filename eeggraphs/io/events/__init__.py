"""When things happened in a recording: annotations, triggers and time stamps."""
