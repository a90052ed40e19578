"""Optional work, admitted into the time that tasks leave free."""
