"""One warehouse and its retailers under (R, s, S), after Sakulsom and Tharmmaphornphilas."""
