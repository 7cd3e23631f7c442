"""What a user can ask for, checked and carried out. Nothing here prints."""
