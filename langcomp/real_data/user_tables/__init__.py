"""The tables that users bring: spreadsheets and censuses, whose layout has to be guessed."""
