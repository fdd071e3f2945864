"""ophyd devices. `roles` says what plans may ask of them; a module that offers `DRIVER` is a driver of that name."""
